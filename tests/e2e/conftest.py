"""Fixtures for the end-to-end tests. programs.py describes what they return."""

import subprocess
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("calls", "programs", "wire")

import calls  # noqa: E402
import programs  # noqa: E402
import resp  # noqa: E402
import wire  # noqa: E402


@pytest.fixture
def start_daemon(tmp_path):
    """start_daemon(*flags, folder=..., **options) gives a Daemon that serves until the test ends.

    One that is still running then must shut down cleanly, so a sanitizer's finding fails the test.
    """
    daemons = []

    def start(*flags, folder=None, **options):
        folder = folder or tmp_path / f"data{len(daemons)}"
        daemons.append(programs.Daemon(folder, *flags, **options))
        return daemons[-1].start()

    yield start
    try:
        for daemon in daemons:
            if daemon.process:
                daemon.stop()
    finally:
        for daemon in daemons:
            if daemon.process:
                daemon.kill()


@pytest.fixture
def daemon(start_daemon):
    return start_daemon()


@pytest.fixture
def connection(daemon):
    with resp.Connection(daemon.redis_port) as opened:
        yield opened


@pytest.fixture
def start_redis(tmp_path):
    servers = []

    def start(*flags, program="redis-server"):
        with programs.hold_port() as held:
            port = held.getsockname()[1]
            servers.append(subprocess.Popen(
                [program, "--bind", "127.0.0.1", "--port", str(port), "--save", "",
                 "--proto-max-bulk-len", "64mb", *flags],
                cwd=tmp_path, stdout=subprocess.PIPE))
            assert any(b"Ready to accept" in line for line in servers[-1].stdout)
        return port

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def sockets():
    """A folder whose path, unlike tmp_path, is always short enough for Unix sockets."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture
def cli():
    return programs.cli


@pytest.fixture(params=[wire.Native, wire.Redis], ids=["native", "redis"])
def protocol(request):
    """Runs a test on each data port. protocol(daemon) connects."""
    return request.param


@pytest.fixture(params=[calls.NativeCaller, calls.RespCaller], ids=["native", "redis"])
def caller(request):
    """Runs a test of commands on each data port. caller(daemon) connects."""
    return request.param

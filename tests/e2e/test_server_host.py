"""A log that nobody reads, and memory and threads that run out."""

import re
import resource
import signal
import subprocess
import types
from pathlib import Path

import pytest
from programs import BIN, PATIENCE_S, ROOT, SANITIZED, Daemon, environment
from wire import KIB, MIB, Redis, metrics

GUESSES = 10_000
not_sanitized = pytest.mark.skipif(SANITIZED, reason="a sanitizer reserves terabytes")


@pytest.fixture
def clogged(tmp_path):
    """A daemon that has logged far more than its standard error, an unread pipe, can hold."""
    ports = [word for flag in Daemon.LISTENER_FLAGS for word in (flag, "127.0.0.1:0")]
    with subprocess.Popen([BIN / "oneseekd", "--dir", tmp_path, "--log-level", "debug", *ports],
                          env=environment({"ONESEEK_PASSWORD": "sesame"}), stderr=subprocess.PIPE,
                          text=True) as process:
        try:
            daemon = types.SimpleNamespace(process=process, ports={})
            while "is ready" not in (line := next(process.stderr)):
                if found := re.search(r"listening on \S+:(\d+) \((\w+)", line):
                    daemon.ports[found[2]] = int(found[1])
            daemon.metrics_port = daemon.ports["metrics"]
            client = Redis(daemon)
            client(Redis.auth(b"sesame"))
            client.send(Redis.auth(b"wrong") * GUESSES)
            assert all("WRONGPASS" in client.error() for _ in range(GUESSES))
            yield daemon
        finally:
            process.kill()


def test_a_full_log_holds_up_neither_requests_nor_sigterm(clogged):
    client = Redis(clogged)
    assert client(Redis.auth(b"sesame")) == b"" and client(Redis.set(b"k", b"v")) == b""
    clogged.process.send_signal(signal.SIGTERM)
    assert clogged.process.wait(PATIENCE_S) == 0


def test_dropped_lines_are_counted(clogged):
    dropped, written = metrics(clogged)["oneseek_log_lines_dropped_total"], 0
    while not (notice := re.search(r"(\d+) log lines were dropped", next(clogged.process.stderr))):
        written += 1
    # On a slow machine there are warnings of slow requests too.
    assert 0 < dropped <= int(notice[1]) and written + int(notice[1]) >= GUESSES > written


def status_bytes(daemon, name):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.search(rf"{name}:\s+(\d+) kB", status)[1]) * KIB


def leave_memory(daemon, size):
    limit = status_bytes(daemon, "VmData") + size
    resource.prlimit(daemon.process.pid, resource.RLIMIT_DATA, (limit, resource.RLIM_INFINITY))


@not_sanitized
def test_threads_leave_a_limited_address_space_to_the_data(start_daemon):
    daemon = start_daemon("--threads", 16, "--memory", "4MiB",
                          prefix=["prlimit", f"--as={1 << 30}"])
    assert "lowers --client-memory to 256 MiB" in daemon.log
    clients = [Redis(daemon) for _ in range(64)]
    for client in clients:
        client.send(Redis.set(b"k", b"v") + Redis.count() + Redis.request(b"RANDOMKEY"))
    for client in clients:
        assert [client.read() for _ in range(3)] == [b"", 1, b"k"]
    assert status_bytes(daemon, "VmSize") < 600 * MIB


@not_sanitized
def test_a_buffer_that_cannot_be_allocated_fails_only_its_request(daemon, protocol):
    client = protocol(daemon)
    client(protocol.set(b"big", b"x" * 4 * MIB))
    leave_memory(daemon, 24 * MIB)
    assert "out of memory" in client.error(protocol.mget([b"big"] * 20))
    assert "out of memory" in protocol(daemon).error(protocol.set(b"big", b"y" * 60 * MIB))
    assert client(protocol.get(b"big")) == b"x" * 4 * MIB


@not_sanitized
def test_any_other_lack_of_memory_is_a_clean_exit(daemon):
    client = Redis(daemon)
    client(Redis.set(b"k", b"v" * 11 * KIB))
    leave_memory(daemon, 4 * MIB)
    client.send(Redis.request(b"LCS", b"k", b"k"))
    assert daemon.wait() == 1 and "oneseekd: out of memory" in daemon.log
    assert Redis(daemon.start())(Redis.get(b"k")) == b"v" * 11 * KIB


@not_sanitized
def test_a_thread_that_cannot_start_is_a_clean_exit(tmp_path):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 8192:
        pytest.skip("the descriptors would run out first")
    snapshot = next(ROOT.glob("tests/simulation/golden/v1/small/snapshots/values*"))
    daemon = Daemon(tmp_path, "--snapshot", snapshot, "--threads", 1024,
                    prefix=["prlimit", f"--data={200 * MIB}"])
    daemon.launch()
    assert daemon.wait() == 1
    assert re.search("oneseekd: (cannot start a thread|out of memory)", daemon.log)

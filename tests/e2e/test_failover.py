"""Three real Sentinels replace a primary under writes, and no acknowledged write is lost.

ONESEEK_TEST_FAILOVERS=N makes N failovers with Sentinel's usual periods. Run pytest with -s to see
how long the writes paused.
"""

import contextlib
import os
import signal
import time

import pytest

from following import contents
from programs import SANITIZED
from replicas import (Port, await_replicas, await_true, await_watch, hurry, named_primary,
                      running_sentinel, sentinel_url)
from writers import library_writer, redis_py_writer

FAILOVERS = os.environ.get("ONESEEK_TEST_FAILOVERS")

pytestmark = pytest.mark.skipif(SANITIZED, reason="a slow daemon would be taken for a dead one")


@pytest.fixture
def nodes(start_daemon):
    """The daemons by their Redis ports, with the primary first."""
    daemons = [start_daemon("--min-replicas", 1)]
    for _ in range(2):
        daemons.append(start_daemon("--min-replicas", 1,
                                    "--replica-of", f"127.0.0.1:{daemons[0].redis_port}"))
    by_port = {Port("127.0.0.1", daemon.redis_port): daemon for daemon in daemons}
    await_replicas(by_port)
    return by_port


@pytest.fixture
def sentinels(nodes, tmp_path):
    with contextlib.ExitStack() as running:
        primary = next(iter(nodes))
        ports = [running.enter_context(running_sentinel(tmp_path / f"sentinel{n}", primary))
                 for n in range(3)]
        for port in [] if FAILOVERS else ports:
            hurry(port)
        await_watch(ports, "main", nodes)
        yield ports


@contextlib.contextmanager
def killed(daemon):
    daemon.kill()
    yield
    daemon.start()


@contextlib.contextmanager
def frozen(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


@contextlib.contextmanager
def stopped(daemon):
    """As in a rolling upgrade."""
    daemon.stop()
    yield
    daemon.start()


def fail_over(nodes, sentinels, faults):
    writers = [library_writer("library", sentinels, "main"),
               redis_py_writer("redis-py", sentinels, "main")]
    with writers[0], writers[1]:
        for fault in faults:
            old = await_watch(sentinels, "main", nodes)
            for writer in writers:
                writer.await_progress()
            began = time.monotonic()
            with fault(nodes[old]):
                await_true(lambda: all(named_primary(each, "main") != old.address
                                       for each in sentinels))
                for writer in writers:
                    writer.await_progress()
            print(f"{fault.__name__}: writes paused for", ", ".join(
                f"{writer.longest_pause_s(began):.2f} s in {writer.key}" for writer in writers))
        await_watch(sentinels, "main", nodes)

    primary = await_replicas(nodes, caught_up=True)
    for writer in writers:
        writer.check(primary)
        print(f"{writer.key}: {len(writer.acknowledged_at)} acknowledged writes, all kept")
    assert all(contents(node.port) == contents(primary.port) for node in nodes)


def test_failovers_under_writes_lose_nothing(nodes, sentinels):
    fail_over(nodes, sentinels, [(killed, frozen)[n % 2] for n in range(int(FAILOVERS or 2))])


def test_stopping_the_primary_hands_over_and_the_cli_follows(nodes, sentinels, cli):
    url = sentinel_url(sentinels, "main")
    cli("-s", url, "set", "colour", "blue")
    fail_over(nodes, sentinels, [stopped])
    assert cli("-s", url, "get", "colour").stdout == b"blue"
    primary = await_replicas(nodes)
    status = cli("-s", url, "replicate", "--status").stdout.decode()
    assert "accepted; replicas in step: 2, needed: 1" in status
    assert all((f"{node.address} following" in status) == (node != primary) for node in nodes)
    for dialect in ([], ["--redis"]):
        cli("-s", url, "bench", "--fill", "--keys", 10, "-c", 1, *dialect)
    assert "no primary of that name" in cli("-s", url + "x", "ping", status=2).stderr
    assert "not a Sentinel" in cli("-s", sentinel_url(nodes, "main"), "ping", status=2).stderr

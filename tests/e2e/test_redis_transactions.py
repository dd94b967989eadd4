"""Transactions are isolated across threads and ports, and all or nothing across a crash."""

import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from programs import PATIENCE_S
from resp import NULL, NULL_ARRAY, OK, QUEUED, Connection, error
from wire import eventually

INCREMENTS = 100


def increment_by_incr(daemon):
    with Connection(daemon.redis_port) as connection:
        return [connection("INCR", "n") for _ in range(INCREMENTS)]


def increment_by_watch(daemon):
    results = []
    with Connection(daemon.redis_port) as connection:
        while len(results) < INCREMENTS:
            number = int(connection.pipeline([["WATCH", "n"], ["GET", "n"]])[1]) + 1
            outcome = connection.pipeline([["MULTI"], ["SET", "n", number], ["EXEC"]])[2]
            assert outcome in ([OK], NULL_ARRAY)
            if outcome == [OK]:
                results.append(number)
    return results


def increment_natively(daemon):
    return [int(line) for line in daemon.cli(stdin="incr n\n" * INCREMENTS).stdout.split()]


def test_eight_clients_on_both_ports_lose_no_increment(start_daemon):
    daemon = start_daemon("--threads", "2")
    daemon.cli("set", "n", "0")
    clients = [increment_natively] * 2 + [increment_by_watch] * 3 + [increment_by_incr] * 3
    with ThreadPoolExecutor(len(clients)) as pool:
        results = [n for numbers in pool.map(lambda run: run(daemon), clients) for n in numbers]
    assert sorted(results) == list(range(1, 8 * INCREMENTS + 1))
    assert int(daemon.restart().cli("get", "n").stdout) == 8 * INCREMENTS


COUNTERS = [f"counter{number}" for number in range(20)]


def raise_all_counters(*more):
    """Large enough to cross flushes of a small memory table."""
    return [["MULTI"], *(["INCR", key] for key in COUNTERS), ["SET", "pad", "x" * 3000], *more,
            ["EXEC"]]


@pytest.mark.parametrize("more", [[], [["DBSIZE"]]], ids=["network thread", "worker thread"])
def test_readers_never_see_half_a_transaction(start_daemon, more):
    daemon = start_daemon("--memory", "256KiB")
    reads = [["MGET", *COUNTERS], ["MULTI"], *(["GET", key] for key in COUNTERS), ["EXEC"]]
    with Connection(daemon.redis_port) as writer, Connection(daemon.redis_port) as reader:
        writer.send(raise_all_counters(*more) * 200)
        latest, deadline = NULL, time.monotonic() + PATIENCE_S
        while latest != b"200":
            assert time.monotonic() < deadline
            replies = reader.pipeline(reads)
            assert len(set(replies[0])) == len(set(replies[-1])) == 1
            latest = replies[-1][0]


def test_a_transaction_is_all_or_nothing_across_kills(start_daemon):
    daemon = start_daemon("--memory", "256KiB")
    acknowledged = []

    def write_until_killed(connection, enough, count):
        with connection, contextlib.suppress(OSError):
            commands = raise_all_counters() * 4
            for batch in range(10_000):
                connection.send(commands)
                if batch == count:
                    enough.set()
                replies = (connection.read() for _ in commands)
                acknowledged.extend(reply[0] for reply in replies if isinstance(reply, list))

    for kill in range(1, 9):
        enough = threading.Event()
        connections = [Connection(daemon.redis_port) for _ in range(2)]
        with ThreadPoolExecutor(2) as pool:
            writers = [pool.submit(write_until_killed, connection, enough, 3 * kill)
                       for connection in connections]
            assert enough.wait(PATIENCE_S)
            daemon.kill()
            for writer in writers:
                writer.result()
        with Connection(daemon.start().redis_port) as connection:
            (value,) = set(connection("MGET", *COUNTERS))
        assert int(value) >= max(acknowledged)


def test_watch_notices_another_client_and_an_expiry(daemon):
    attempt = [["MULTI"], ["SET", "done", 1], ["EXEC"]]
    with Connection(daemon.redis_port) as watcher, Connection(daemon.redis_port) as other:
        for change in [["SET", "k", "same"], ["DEL", "k"], ["EXPIRE", "k", 1000], ["FLUSHDB"]]:
            watcher.pipeline([["SET", "k", "same"], ["WATCH", "k"]])
            other(*change)
            assert watcher.pipeline(attempt) == [OK, QUEUED, NULL_ARRAY], change

        lifetime_ms = 10
        while watcher.pipeline([["UNWATCH"], ["SET", "k", 1, "PX", lifetime_ms], ["WATCH", "k"],
                                ["EXISTS", "k"]])[-1] == 0:
            lifetime_ms *= 2
        eventually(lambda: other("EXISTS", "k") == 0)
        assert watcher.pipeline(attempt)[-1] == NULL_ARRAY
        assert watcher.pipeline(attempt)[-1] == [OK]


def test_signing_in_is_refused_inside_a_transaction(daemon):
    with Connection(daemon.redis_port) as connection:
        assert connection.pipeline([["MULTI"], ["HELLO", 3], ["EXEC"]])[1:] == [
            error("ERR Command not allowed inside a transaction"),
            error("EXECABORT Transaction discarded because of previous errors.")]

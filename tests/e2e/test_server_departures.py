"""Clients that go away without finishing."""

import contextlib
import os
import signal
import socket

import pytest
from wire import KIB, Native, Redis, eventually, metrics

LENGTHY_WORKERS = 8
# It takes millions of steps to refuse each key of `fill_with_slow_keys`.
SLOW_PATTERN = b"*" + b"a?" * 100 + b"b*"
ENDLESS_KEYS = Redis.request(b"KEYS", SLOW_PATTERN)
LONG_LCS = Redis.request(b"LCS", b"left", b"right", b"LEN")


def fill_with_slow_keys(daemon):
    client = Redis(daemon)
    client.send(b"".join(Redis.set(b"a" * 16 * KIB + b"%d" % i, b"") for i in range(1000)))
    assert [client.read() for _ in range(1000)] == [b""] * 1000
    client.close()


def fill_for_long_reads(daemon):
    client = Redis(daemon)
    client(Redis.request(b"MSET", b"left", b"ab" * 2 * KIB, b"right", b"ba" * 2 * KIB,
                         *(b"%d" % (i // 2) for i in range(200_000))))
    client.close()


@contextlib.contextmanager
def stopped(daemon):
    """All that reaches a socket meanwhile comes to the daemon as one event."""
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        os.waitpid(daemon.process.pid, os.WUNTRACED)
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def await_no_connections(daemon):
    eventually(lambda: metrics(daemon)["oneseek_connections"] == 0)


def send_and_close(client, requests):
    client.send(requests)
    client.close()


def successes(daemon, protocol, command):
    found, labels = metrics(daemon), f'{{protocol="{protocol.name}",command="{command}"}}'
    return (found.get("oneseek_requests_total" + labels, 0)
            - found.get("oneseek_request_errors_total" + labels, 0))


def await_accepted(daemon, count):
    eventually(lambda: metrics(daemon)["oneseek_connections_accepted_total"] >= count)


def test_a_reset_behind_half_a_request_frees_the_connection(daemon, protocol):
    clients = [protocol(daemon) for _ in range(20)]
    for client in clients:
        client.send(protocol.get(b"k"))
        # A socket that is closed with a reply unread resets its connection.
        assert client.socket.recv(1, socket.MSG_PEEK)

    with stopped(daemon):
        for client in clients:
            send_and_close(client, protocol.set(b"k", b"value")[:-4])

    await_no_connections(daemon)
    assert protocol(daemon)(protocol.get(b"k")) is None


@pytest.mark.parametrize("requests", [
    ENDLESS_KEYS, ENDLESS_KEYS * 3, Redis.request(b"MULTI") + ENDLESS_KEYS + Redis.request(b"EXEC"),
], ids=["alone", "pipelined", "in a transaction"])
def test_a_walk_stops_when_its_client_has_closed(daemon, requests):
    fill_with_slow_keys(daemon)
    for _ in range(40):
        send_and_close(Redis(daemon), requests)
    await_accepted(daemon, 41)
    await_no_connections(daemon)


@pytest.mark.parametrize("protocol, command, encode", [
    (Redis, "dbsize", Redis.count), (Redis, "lcs", lambda: LONG_LCS),
    (Native, "count", Native.count),
    (Native, "scan", lambda: Native.request("SCAN", pattern=b"none*", limit=65_536))])
def test_other_long_reads_stop_too(daemon, protocol, command, encode):
    fill_for_long_reads(daemon)
    for _ in range(10):
        send_and_close(protocol(daemon), encode() * 20)
    await_accepted(daemon, 11)
    await_no_connections(daemon)
    # Each client has one read under way until the daemon learns of its end, which is a race.
    assert successes(daemon, protocol, command) <= 50
    assert metrics(daemon)[
        f'oneseek_requests_total{{protocol="{protocol.name}",command="{command}"}}'] >= 10


def test_queued_reads_are_skipped_and_queued_writes_are_not(start_daemon, sockets):
    daemon = start_daemon("--threads", 1, "--listen", f"unix:{sockets}/native")
    fill_with_slow_keys(daemon)
    hogs = [Redis(daemon) for _ in range(LENGTHY_WORKERS)]
    for hog in hogs:
        hog.send(ENDLESS_KEYS)
        hog.socket.shutdown(socket.SHUT_WR)
        assert hog.socket.recv(1, socket.MSG_PEEK) == b"*"  # So it has a worker.

    send_and_close(Native(daemon, path=sockets / "native"),
                   Native.count() + Native.request("SNAPSHOT_CREATE", snapshot=b"kept")
                   + Native.request("PULL_BEGIN", snapshot=b"kept")
                   + Native.request("PULL_CHUNK") * 5 + Native.set(b"last", b"v"))
    await_accepted(daemon, 2 + LENGTHY_WORKERS)
    for hog in hogs:
        hog.close()
    await_no_connections(daemon)

    assert [successes(daemon, Native, command) for command in
            ["count", "pull_begin", "pull_chunk", "snapshot_create"]] == [0, 0, 0, 1]
    assert Redis(daemon)(Redis.get(b"last")) == b"v"


@pytest.mark.parametrize("over_unix", [False, True], ids=["tcp", "unix"])
@pytest.mark.parametrize("first", [b"", b"PING\r\n", Redis.set(b"k", b"v")],
                         ids=["read first", "reply first", "write first"])
def test_writes_around_a_read_are_done_for_a_client_that_has_gone(
        start_daemon, sockets, over_unix, first):
    daemon = start_daemon("--redis-listen", f"127.0.0.1:0,unix:{sockets}/s")
    fill_with_slow_keys(daemon)
    increment = Redis.request(b"INCR", b"n")
    client = Redis(daemon, path=sockets / "s" if over_unix else None)
    with stopped(daemon):
        send_and_close(client, first + ENDLESS_KEYS + increment + Redis.request(b"MULTI")
                       + increment + Redis.count() + increment + Redis.request(b"EXEC")
                       + ENDLESS_KEYS + increment * 1000)
    await_accepted(daemon, 2)
    await_no_connections(daemon)
    assert Redis(daemon)(Redis.get(b"n")) == b"1003"


@pytest.mark.parametrize("over_unix", [False, True], ids=["tcp", "unix"])
def test_a_client_that_only_stops_sending_gets_every_reply(start_daemon, sockets, over_unix):
    daemon = start_daemon("--listen", f"127.0.0.1:0,unix:{sockets}/native",
                          "--redis-listen", f"127.0.0.1:0,unix:{sockets}/redis")
    fill_for_long_reads(daemon)
    redis, native = [protocol(daemon, path=sockets / protocol.name if over_unix else None)
                     for protocol in [Redis, Native]]
    redis.send(Redis.request(b"KEYS", b"lef*") + Redis.count() + LONG_LCS
               + Redis.request(b"MULTI") + Redis.count() + Redis.request(b"EXEC")
               + Redis.request(b"LCS", b"left", b"1") + Redis.request(b"LCS", b"1", b"1", b"IDX")
               + Redis.request(b"KEYS", b"*" * 5 * KIB))
    native.send(Native.count() * 2 + Native.request("SCAN", limit=1 << 20))
    for client in [redis, native]:
        client.socket.shutdown(socket.SHUT_WR)

    assert [redis.read() for _ in range(8)] == [
        [b"left"], 100_002, 4 * KIB - 1, b"", b"", [100_002], b"",
        [b"matches", [[[0, 0], [0, 0]]], b"len", 1]]
    assert "pattern" in redis.error() and redis.rest() == b""
    assert [native.read(), native.read()] == [100_002] * 2
    assert "at most" in native.error() and native.rest() == b""


def test_a_read_that_fails_after_its_first_byte_ends_the_connection(start_daemon):
    daemon = start_daemon("--client-memory", "4MiB")
    fill_with_slow_keys(daemon)
    client = Redis(daemon)
    # Every key matches, slowly, and together they are too large for a reply.
    client.send(Redis.request(b"KEYS", b"*" + b"a?" * 2 + b"[0-9]*") + Redis.get(b"k"))
    client.socket.shutdown(socket.SHUT_WR)
    assert client.rest() == b"*"

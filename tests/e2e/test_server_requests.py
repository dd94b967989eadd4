"""Order, bad input, failing writes and shutdown, as a client sees them on the wire."""

import os
import resource
import signal
import socket

import pytest
from wire import KIB, MIB, Native, Redis, Refused, eventually, http, schema


@pytest.mark.parametrize("sync", ["always", "everysec"])
def test_replies_come_in_order_whatever_runs_them(start_daemon, protocol, sync):
    daemon = start_daemon("--sync", sync, "--memory", "256KiB")
    requests, expected = [], []
    for i in range(1500):
        key, value = b"%d" % i * (1 + i % 50), b"v" * (i % 300)
        requests += [protocol.get(key + b"!"), protocol.set(key + b".", value),
                     protocol.get(key + b".")]
        expected += [None, b"", value]
        if i % 500 == 0:
            requests.append(protocol.count())
            expected.append(len({b"%d" % j * (1 + j % 50) for j in range(i + 1)}))
    client = protocol(daemon)
    client.send(b"".join(requests))
    assert [client.read() for _ in expected] == expected
    assert protocol(daemon.restart())(requests[-1]) == expected[-1]


def test_reads_are_right_when_the_page_cache_is_cold(daemon, protocol):
    pairs = [(b"key%d" % i, b"%04d" % i * 250) for i in range(5000)]
    puts = [schema().Request(op="OP_PUT", key=key, value=value) for key, value in pairs]
    for request in [Native.request("BATCH", writes=puts), Native.request("COMPACT")]:
        Native(daemon)(request)
    daemon.kill()
    for path in filter(os.path.isfile, daemon.folder.iterdir()):
        with open(path) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    daemon.start()
    clients = [protocol(daemon) for _ in range(50)]
    for first, client in enumerate(clients):
        client.send(b"".join(protocol.get(key) for key, _ in pairs[first::50]))
    for first, client in enumerate(clients):
        assert all(client.read() == value for _, value in pairs[first::50])


def test_a_request_may_arrive_a_byte_at_a_time(daemon, protocol):
    client, other = protocol(daemon), protocol(daemon)
    client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in protocol.set(b"key", b"value"):
        assert other(protocol.get(b"key")) is None
        client.send(bytes([byte]))
    assert client.read() == b"" and other(protocol.get(b"key")) == b"value"


def test_a_client_that_has_finished_sending_gets_its_replies_and_an_end(daemon, protocol):
    client = protocol(daemon)
    # Corked, the requests and the end of the stream arrive as one event.
    client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
    client.send(protocol.set(b"k", b"v") + protocol.count() + protocol.set(b"cut", b"off")[:-1])
    client.socket.shutdown(socket.SHUT_WR)
    assert [client.read(), client.read(), client.rest()] == [b"", 1, b""]
    assert protocol(daemon)(protocol.get(b"cut")) is None


def test_bad_requests_leave_the_connection_usable(daemon):
    client, request = Native(daemon), Native.request
    put = schema().Request(op="OP_PUT", key=b"k", value=b"lost")
    for bad, status in [
        (request(999), "UNSUPPORTED"),
        (request(-1), "UNSUPPORTED"),
        (Native.frame(b""), "UNSUPPORTED"),
        (Native.frame(b"\xff\xff\xff"), "INVALID_ARGUMENT"),
        (Native.frame(b"\x08\x03\x12\x05abc"), "INVALID_ARGUMENT"),
        (request("PUT", key=b"k", condition=77), "UNSUPPORTED"),
        (request("PUT", key=b"k", ttl_ms=-1), "INVALID_ARGUMENT"),
        (request("PUT", key=b"k", ttl_ms=2**63 - 1), "INVALID_ARGUMENT"),
        (request("PUT", key=b"k", ttl_ms=1, keep_expiry=True), "INVALID_ARGUMENT"),
        (request("PUT", key=b"k", snapshot=b"s"), "READ_ONLY"),
        (request("BATCH", writes=[put], snapshot=b"s"), "READ_ONLY"),
        (request("BATCH", writes=[put, schema().Request(op="OP_GET")]), "INVALID_ARGUMENT"),
        (request("GET", key=b"k", snapshot=b"absent"), "NOT_FOUND"),
        (request("SNAPSHOT_CREATE", snapshot=b"../escape"), "INVALID_ARGUMENT"),
        (request("PUSH_CHUNK", value=b"x"), "INVALID_ARGUMENT"),
        (request("PUSH_COMMIT"), "INVALID_ARGUMENT"),
        (request("PULL_CHUNK"), "INVALID_ARGUMENT"),
    ]:
        client.send(Native.set(b"k", b"kept") + bad + Native.get(b"k"))
        assert client.read() == b""
        assert client.error().startswith(f"STATUS_{status} "), bad
        assert client.read() == b"kept"


def test_another_protocol_is_told_which_port_it_wants(daemon):
    client = Native(daemon)
    assert "--redis-listen" in client.error(Redis.get(b"k"))
    assert client.rest() == b""


@pytest.mark.parametrize("start", [b"POST / HTTP/1.1", b"GET /k HTTP/1.0", b"OPTIONS * HTTP/1.1",
                                   b"PUT /" + b"a" * 40 * KIB + b" HTTP/1.1"],
                         ids=["post", "get", "options", "long"])
def test_nothing_in_an_http_request_runs(daemon, protocol, start):
    client = protocol(daemon)
    client.send(start + b"\r\nHost: localhost\r\n\r\n" + protocol.set(b"k", b"v") + b"SET k v\r\n")
    client.rest()
    assert protocol(daemon)(protocol.get(b"k")) is None


def test_a_first_request_that_only_looks_like_http_runs(daemon, protocol):
    assert protocol(daemon)(protocol.set(b"k", b"GET / HTTP/1.1\r\n")) == b""
    assert Redis(daemon)(b"GET /k\r\n") is None


@pytest.mark.parametrize("sync", ["always", "everysec"])
def test_a_failed_write_is_shown_to_nobody_and_fails_the_health_check(start_daemon, protocol, sync):
    daemon = start_daemon("--sync", sync)
    client = protocol(daemon)
    assert client(protocol.set(b"old", b"safe")) == b""
    assert http(daemon, "/healthz") == (200, "ok\n")

    unlimited = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, unlimited[1]))
    client.send(protocol.set(b"new", b"doomed") + protocol.get(b"new") + protocol.count()
                + protocol.get(b"old"))
    assert "File too large" in client.error()
    try:
        assert client.read() is None  # The write was undone before the read ran.
    except Refused as refusal:
        assert "File too large" in str(refusal)
    assert [client.read(), client.read()] == [1, b"safe"]
    status, text = http(daemon, "/healthz")
    assert status == 503 and "File too large" in text

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, unlimited)
    eventually(lambda: http(daemon, "/healthz")[0] == 200)
    assert client(protocol.get(b"new")) is None
    assert client(protocol.set(b"new", b"saved")) == b""


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_shutdown_answers_what_has_arrived(start_daemon, protocol, how):
    daemon = start_daemon("--sync", "everysec")
    client, idle = protocol(daemon), protocol(daemon)
    assert client(protocol.set(b"big", b"x" * MIB)) == b"" and idle(protocol.count()) == 1
    # The unread values keep the requests behind them in flight.
    client.send(protocol.get(b"big") * 32 + protocol.set(b"last", b"v") + protocol.count())
    daemon.process.send_signal(how)
    assert idle.rest() == b""
    assert [client.read() for _ in range(34)] == [b"x" * MIB] * 32 + [b"", 2]
    assert client.rest() == b"" and daemon.wait() == 0
    assert protocol(daemon.start())(protocol.get(b"last")) == b"v"


def test_shutdown_does_not_wait_for_ever_on_a_client_that_never_reads(daemon):
    client = Native(daemon)
    assert client(Native.set(b"big", b"x" * MIB)) == b""
    client.send(Native.get(b"big") * 100)
    daemon.stop()
    assert len(client.rest()) < 100 * MIB

"""Input at each limit is served, and input past it gets an error that names the limit."""

import pytest
from wire import KIB, MIB, Native, Redis, schema


def test_keys(daemon, protocol):
    client, key = protocol(daemon), b"k" * 64 * KIB
    assert client(protocol.set(key, b"v")) == b"" and client(protocol.get(key)) == b"v"
    for request in [protocol.set(key + b"k", b"v"), protocol.get(key + b"k"),
                    protocol.mget([b"k", key + b"k"])]:
        assert "64 KiB" in client.error(request)
    assert client(protocol.count()) == 1


def test_values(daemon):
    native, redis, value = Native(daemon), Redis(daemon), bytes(range(256)) * 256 * KIB
    assert redis(Redis.set(b"k", value)) == b""
    assert "64 MiB" in native.error(Native.set(b"k", value + b"!"))
    assert str(64 * MIB) in redis.error(Redis.start_of_huge_request(64 * MIB + 1))
    assert native(Native.get(b"k")) == value


@pytest.mark.parametrize("protocol, start, limit", [
    (Native, Native.start_of_huge_request(144 * MIB + 1), "150994944 bytes"),
    (Native, Native.start_of_huge_request(2**32 - 1), "144 MiB"),
    (Redis, Redis.start_of_huge_request(2**31), "67108864 bytes"),
    (Redis, b"*4194305\r\n", "4194304 arguments"),
    (Redis, b"x" * 64 * KIB, "65536 bytes"),
], ids=["frame", "longest frame", "bulk", "words", "inline"])
def test_a_request_that_is_too_large_is_refused_before_it_arrives(daemon, protocol, start, limit):
    client = protocol(daemon)
    client.send(protocol.set(b"k", b"v") + start)
    assert client.read() == b""
    assert limit in client.error()
    assert client.rest() == b""
    assert protocol(daemon)(protocol.get(b"k")) == b"v"


def test_items_in_one_request(daemon):
    client, most = Native(daemon), 65_536
    add_one = schema().Request(op="OP_INCREMENT", key=b"n", by=1)
    assert client.response(Native.request("BATCH", writes=[add_one] * most)).numbers[-1] == most
    assert client(Native.mget([b"n"] * most)) == [b"65536"] * most
    assert client.response(Native.request("SCAN", limit=most)).keys == [b"n"]
    for request in [Native.request("BATCH", writes=[add_one] * (most + 1)),
                    Native.mget([b"n"] * (most + 1)), Native.request("SCAN", limit=most + 1)]:
        assert "at most 65536" in client.error(request)
    assert "64 KiB" in client.error(Native.request("SCAN", pattern=b"*" * (64 * KIB + 1)))
    assert "128" in client.error(Native.request("SNAPSHOT_CREATE", snapshot=b"n" * 129))
    assert client(Native.get(b"n")) == b"65536"

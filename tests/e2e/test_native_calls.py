"""OP_CALL: commands on the native port."""

from calls import NativeCaller
from resp import OK, QUEUED, Typed, error
from wire import MIB, Native


def test_replies_are_typed_trees(daemon):
    client = NativeCaller(daemon)
    assert client.pipeline([
        ["MSET", "k", "", "text", "x" * 300], ["MGET", "k", "none", "text"], ["DECRBY", "n", 2**62],
        ["KEYS", "t*"], ["KEYS", "none"], ["CONFIG", "GET", "save"], ["SCAN", 0, "MATCH", "k"],
        ["MULTI"], ["INCR", "text"], ["EXISTS", "none"], ["EXEC"],
    ]) == [OK, [b"", None, b"x" * 300], -2**62, [b"text"], [], Typed(b"%", [b"save", b""]),
           [b"0", [b"k"]], OK, QUEUED, QUEUED,
           [error("ERR value is not an integer or out of range"), 0]]
    client.pipeline([["HELLO", 2], ["RESET"]])
    assert client("CONFIG", "GET", "save").kind == b"%"


def test_an_error_has_a_status_and_the_connection_goes_on(daemon):
    client = Native(daemon)
    client(Native.set(b"k", b"text"))
    for fields, start in [
        ({"words": [b"INCR", b"k"]}, "STATUS_NOT_AN_INTEGER ERR value is not"),
        ({"words": [b"NOSUCH"]}, "STATUS_INVALID_ARGUMENT ERR unknown command 'NOSUCH'"),
        ({}, "STATUS_INVALID_ARGUMENT ERR no command"),
        ({"words": [b"GET", b"k"], "snapshot": b"monday"}, "STATUS_UNSUPPORTED"),
        ({"words": [b"ECHO", bytes(64 * MIB + 1)]}, "STATUS_LIMIT_EXCEEDED"),
        ({"words": [b""] * 65_537}, "STATUS_LIMIT_EXCEEDED"),
    ]:
        assert client.error(Native.request("CALL", **fields)).startswith(start)
    assert client(Native.get(b"k")) == b"text"


def test_a_reply_that_no_frame_can_hold_is_an_error(daemon):
    client = NativeCaller(daemon)
    client("SET", "k", bytes(MIB))
    assert b"limit of 144 MiB" in client("MGET", *["k"] * 150).body
    assert client("STRLEN", "k") == MIB


def test_a_call_needs_the_password(start_daemon):
    client = NativeCaller(start_daemon(env={"ONESEEK_PASSWORD": "secret"}))
    assert b"needs a password" in client("GET", "k").body
    client.native(Native.auth(b"secret"))
    assert client("GET", "k") is None


def test_calls_and_other_requests_share_the_database(daemon):
    client = NativeCaller(daemon)
    client.native(Native.request("SELECT", database=1))
    assert client.pipeline([["SET", "k", "one"], ["SELECT", 2], ["SET", "k", "two"]]) == [OK] * 3
    assert client.native(Native.get(b"k")) == b"two"
    client.native(Native.request("SELECT", database=1))
    assert client("GET", "k") == b"one"


def test_watch_notices_a_put(daemon):
    client = NativeCaller(daemon)
    assert client("WATCH", "k") == OK
    Native(daemon)(Native.set(b"k", b"theirs"))
    assert client.pipeline([["MULTI"], ["SET", "k", "ours"], ["EXEC"], ["GET", "k"]]) == [
        OK, QUEUED, None, b"theirs"]

"""Input past a limit of the Redis port gets an error that names the limit, and changes nothing."""

import pytest

from resp import OK, QUEUED, Connection, Typed, encode, error
from wire import KIB, MIB

SPOILED = error("EXECABORT Transaction discarded because of previous errors.")


@pytest.fixture
def cramped(start_daemon):
    with Connection(start_daemon("--client-memory", "4MiB").redis_port) as opened:
        yield opened


def test_a_long_key_fails_alone_and_leaves_nothing_half_done(connection):
    longest = "k" * 65536
    refusal = error("ERR the key is over the limit of 64 KiB")
    assert connection.pipeline([
        ["SET", "a", 1], ["SET", longest + "k", 2], ["SET", longest, 3],
        ["MSET", "a", 4, longest + "k", 5], ["RENAME", "a", longest + "k"],
        ["GET", "a"], ["GET", longest + "k"], ["GET", longest],
    ]) == [OK, refusal, OK, refusal, refusal, b"1", refusal, b"3"]


def test_a_long_value_is_refused_before_it_is_sent(connection):
    connection.socket.sendall(b"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$67108865\r\n")
    assert connection.read() == error(
        "ERR Protocol error: invalid bulk length: the limit is 67108864 bytes")
    assert connection.input.read() == b""


def test_a_value_cannot_grow_past_its_limit(connection):
    refusal = error("ERR string exceeds maximum allowed size (proto-max-bulk-len)")
    assert connection.pipeline([
        ["SETRANGE", "k", 64 * MIB - 1, "x"], ["APPEND", "k", "x"],
        ["SETRANGE", "k", 64 * MIB - 1, "xx"], ["STRLEN", "k"],
    ]) == [64 * MIB, refusal, refusal, 64 * MIB]


def test_a_request_is_refused_at_the_length_that_takes_it_past_its_limit(daemon, connection):
    pair = encode(["k", bytes(64 * MIB)]).removeprefix(b"*2\r\n")
    for piece in [b"*9\r\n$4\r\nMSET\r\n", pair, pair, pair, pair[:100]]:
        connection.socket.sendall(piece)
    assert connection.read() == error(
        "ERR Protocol error: too big request: the limit is 268435456 bytes")
    assert connection.input.read() == b""
    assert daemon.cli("count").stdout == b"0\n"


def test_a_transaction_cannot_queue_past_its_limit(connection):
    assert connection("MULTI") == OK
    replies = [connection("SET", "k", bytes(32 * MIB)) for _ in range(8)]
    assert replies[:7] == [QUEUED] * 7 and b"limit of 256 MiB" in replies[7].body
    assert connection.pipeline([["EXEC"], ["DBSIZE"]]) == [SPOILED, 0]


def test_a_transaction_that_writes_past_its_limit_leaves_nothing(connection):
    copies = [["COPY", "large", f"copy{number}"] for number in range(4)]
    outcome = connection.pipeline([["MULTI"], ["SET", "small", 1],
                                   ["SET", "large", bytes(60 * MIB)], *copies, ["EXEC"]])[-1]
    assert outcome.body.startswith(b"EXECABORT") and b"256 MiB" in outcome.body
    assert connection("DBSIZE") == 0


def test_a_queued_transaction_counts_against_the_clients_memory(cramped):
    replies = cramped.pipeline([["MULTI"], *[["SET", "k", "v" * 10 * KIB]] * 500, ["EXEC"]])
    (refusal,) = (reply for reply in replies[1:-1] if reply != QUEUED)
    assert b"limit of 4 MiB" in refusal.body and replies[-1] == SPOILED


@pytest.mark.parametrize("watches, limit", [
    ([["WATCH", f"{number:010000}"] for number in range(500)], b"limit of 4 MiB"),
    ([["WATCH", "k", "k" * (64 * KIB + 1)]], b"limit of 64 KiB"),
], ids=["memory", "key"])
def test_a_transaction_does_not_run_unguarded_after_a_refused_watch(cramped, watches, limit):
    assert any(limit in cramped(*watch).body for watch in watches)
    attempt = [["MULTI"], ["INCR", "k"], ["EXEC"]]
    assert cramped.pipeline(attempt)[-1] == error(
        "EXECABORT Transaction discarded because of: a WATCH failed")
    assert cramped.pipeline(attempt)[-1] == [1]


def test_a_transaction_whose_reply_outgrows_the_clients_memory_gets_one_error(cramped):
    cramped("SETRANGE", "large", 3500 * KIB, "x")
    # The reply runs out of room on one of the errors, and the next must not start it afresh.
    queued = [["GET", "large"], *[["SELECT", 99]] * 2000]
    outcome = cramped.pipeline([["MULTI"], *queued, ["EXEC"]])[-1]
    assert b"limit of 4 MiB" in outcome.body
    assert cramped("PING") == Typed(b"+", b"PONG")


@pytest.mark.parametrize("command", [["KEYS"], ["SCAN", 0, "MATCH"], ["CONFIG", "GET"]])
def test_patterns(connection, command):
    assert isinstance(connection(*command, "?" * 4096), list)
    assert connection(*command, "?" * 4097) == error(
        "ERR the pattern is over the limit of 4096 bytes")


@pytest.mark.parametrize("command", [["CLIENT", "SETNAME"], ["HELLO", 2, "SETNAME"],
                                     ["CLIENT", "SETINFO", "LIB-NAME"],
                                     ["CLIENT", "SETINFO", "LIB-VER"]])
def test_a_clients_names(connection, command):
    connection(*command, "n" * 1024)
    assert b"longer than 1024 bytes" in connection(*command, "o" * 1025).body
    assert b"=%s " % (b"n" * 1024) in connection("CLIENT", "LIST")


@pytest.mark.parametrize("lengths", [(2**13, 2**14 + 1), (MIB, MIB)], ids=["just past", "far past"])
def test_lcs_is_refused_before_it_starts(connection, lengths):
    connection("MSET", "a", "x" * lengths[0], "b", "y" * lengths[1])
    assert b"product of their lengths is 134217728" in connection("LCS", "a", "b").body


def test_a_transaction_that_is_undone_for_its_reply_leaves_the_database_alone(cramped):
    queued = [["SELECT", 1], ["SETRANGE", "large", 1000 * KIB, "x"], *[["GET", "large"]] * 9]
    assert b"nothing was changed" in cramped.pipeline([["MULTI"], *queued, ["EXEC"]])[-1].body
    assert b" db=0 " in cramped("CLIENT", "INFO")

"""Commands that wait for a key: who is served, when, and how a wait ends otherwise."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import failing_disk
from calls import RespCaller
from resp import OK, Connection, Typed, error
from wire import eventually


def await_blocked(connection, count):
    eventually(lambda: int(connection.info()["blocked_clients"]) == count)


@pytest.fixture
def block(daemon, connection):
    """block(command, *behind) gives a new client once it waits in `command`."""
    clients = []

    def start(*commands, connect=RespCaller):
        before = int(connection.info()["blocked_clients"])
        clients.append(client := connect(daemon))
        client.id = client("CLIENT", "ID")
        client.send(commands)
        await_blocked(connection, before + 1)
        return client

    yield start
    for client in clients:
        client.close()


def test_waiters_are_served_in_order_and_before_later_pops(connection, block, caller):
    waiters = [block(["BLPOP", "other", "jobs", 0], connect=caller) for _ in range(5)]
    assert connection.pipeline([
        ["RPUSH", "jobs", 0], ["LPOP", "jobs", 9], ["RPUSH", "jobs", 1, 2], ["LLEN", "jobs"],
        ["RPUSH", "jobs", 3, 4, 5], ["BLPOP", "jobs", 0],
    ]) == [1, Typed(b"*"), 2, 0, 3, [b"jobs", b"5"]]
    assert [waiter.reply() for waiter in waiters] == [[b"jobs", b"%d" % n] for n in range(5)]
    assert connection.info()["blocked_clients"] == "0"


@pytest.mark.parametrize("commands", [
    [["LPUSH", "source", "job"], ["LMOVE", "source", "jobs", "LEFT", "LEFT"]],
    [["LPUSH", "source", "job"], ["RENAME", "source", "jobs"]],
    [["SELECT", 1], ["LPUSH", "jobs", "job"], ["SWAPDB", 0, 1]],
    [["MULTI"], ["LPUSH", "jobs", "lost"], ["DEL", "jobs"], ["EXEC"], ["LPUSH", "jobs", "job"]],
    [["LPUSH", "source", "job"], ["COPY", "source", "jobs"]],
    [["SELECT", 1], ["LPUSH", "jobs", "job"], ["MOVE", "jobs", 0]],
    [["EVAL", "redis.call('blpop', 'jobs', 0) redis.call('lpush', 'jobs', 'job')", 0]],
    [["SET", "jobs", "text"], ["FLUSHALL"], ["LPUSH", "jobs", "job"]],
], ids=lambda commands: " ".join(command[0] for command in commands))
def test_any_write_that_fills_the_key_wakes(daemon, block, caller, commands):
    waiter = block(["BRPOP", "jobs", 0])
    writer = caller(daemon)
    writer.pipeline(commands)
    assert waiter.reply() == [b"jobs", b"job"]
    writer.close()


def test_a_restore_wakes(daemon, connection, block):
    connection("LPUSH", "jobs", "job")
    daemon.cli("snapshot", "create", "full")
    connection("DEL", "jobs")
    waiter = block(["BRPOP", "jobs", 0])
    daemon.cli("snapshot", "restore", "full", "--yes")
    assert waiter.reply() == [b"jobs", b"job"]


def test_a_push_that_fails_to_be_durable_is_never_shown(start_daemon, tmp_path):
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    with Connection(daemon.redis_port) as waiter, Connection(daemon.redis_port) as pusher:
        waiter.send([["BLPOP", "jobs", 0]])
        await_blocked(pusher, 1)
        (tmp_path / "fail-fdatasync").touch()
        assert pusher("LPUSH", "jobs", "undone").kind == b"-"
        (tmp_path / "fail-fdatasync").unlink()
        eventually(lambda: pusher("LPUSH", "jobs", "durable") == 1)
        # If it woke in time to take the first, it has failed with that one.
        reply = waiter.read()
        assert reply == [b"jobs", b"durable"] or reply.kind == b"-"


def test_the_cli_waits_for_longer_than_its_timeout(daemon):
    assert daemon.cli("--timeout", "200ms", "call", "BLPOP", "jobs", 0.5, status=None).stderr == ""


def test_a_woken_move_wakes_the_next_waiter(connection, block):
    last = block(["BLMPOP", 0, 1, "c", "LEFT", "COUNT", 5])
    refused = block(["BRPOPLPUSH", "a", "text", 0])
    movers = [block(["BLMOVE", "b", "c", "LEFT", "LEFT", 0]), block(["BRPOPLPUSH", "a", "b", 0])]
    connection.pipeline([["SET", "text", 1], ["LPUSH", "a", "job"]])
    assert refused.reply().body.startswith(b"WRONGTYPE")
    assert [each.reply() for each in [*movers, last]] == [b"job", b"job", [b"c", [b"job"]]]


def test_a_pop_that_moves_to_a_worker_waits_and_is_answered_once(connection, block):
    elements = [b"%0200d" % number for number in range(20_000)]
    waiter = block(["BLMPOP", 0, 1, "jobs", "LEFT", "COUNT", 99_999], ["PING"])
    wide = block(["BLPOP", *range(16_383), "wide", 0], ["PING"])
    connection.pipeline([["RPUSH", "jobs", *elements], ["RPUSH", "wide", "job"]])
    assert [waiter.reply(), waiter.reply()] == [[b"jobs", elements], Typed(b"+", b"PONG")]
    assert [wide.reply(), wide.reply()] == [[b"wide", b"job"], Typed(b"+", b"PONG")]
    assert b"at most 16384 keys" in connection("BLPOP", *range(16_385), 0).body


def test_requests_behind_a_blocked_one_wait_for_it(connection, block, caller):
    waiter = block(["BLPOP", "jobs", 0], ["SET", "after", "x" * 100_000], connect=caller)
    assert connection.pipeline([["EXISTS", "after"], ["LPUSH", "jobs", "job"]]) == [0, 1]
    assert [waiter.reply(), waiter.reply()] == [[b"jobs", b"job"], OK]


def test_a_timeout_is_never_early_and_takes_nothing_later(daemon, connection, caller):
    client = caller(daemon)
    began = time.monotonic()
    assert client.pipeline([["BLPOP", "jobs", 0.05], ["BRPOPLPUSH", "jobs", "b", 0.05]]) == [
        None, None]
    assert time.monotonic() - began >= 0.1
    assert connection.pipeline([["LPUSH", "jobs", "job"], ["LLEN", "jobs"]]) == [1, 1]
    client.close()


@pytest.mark.parametrize("departure", ["close", "half close", "kill"])
def test_a_waiter_that_has_left_takes_nothing(connection, block, caller, departure):
    gone = block(["BLPOP", "jobs", 0], ["ECHO", "x" * 20_000], connect=caller)
    staying = block(["BLPOP", "jobs", 0])
    if departure == "kill":
        assert connection("CLIENT", "KILL", "ID", gone.id) == 1
    elif departure == "close":
        gone.close()
    else:
        gone.socket.shutdown(socket.SHUT_WR)
    connection("LPUSH", "jobs", "job")
    assert staying.reply() == [b"jobs", b"job"]
    await_blocked(connection, 0)


def test_client_unblock(connection, block, caller):
    timed_out, failed = (block(["BLPOP", "jobs", 0], connect=caller) for _ in range(2))
    assert b" flags=b " in connection("CLIENT", "LIST", "ID", failed.id)
    assert connection("CLIENT", "UNBLOCK", timed_out.id) == 1
    assert connection("CLIENT", "UNBLOCK", failed.id, "ERROR") == 1
    assert timed_out.reply() is None
    assert failed.reply() == error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
    assert connection("CLIENT", "UNBLOCK", failed.id) == 0


def test_a_blocked_subscriber_still_gets_messages(daemon, connection):
    client = RespCaller(daemon)
    client.subscribe("SUBSCRIBE", "news")
    client.send([["BLPOP", "jobs", 0]])
    await_blocked(connection, 1)
    connection("PUBLISH", "news", "hello")
    assert client.next_push() == [b"message", b"news", b"hello"]
    connection("LPUSH", "jobs", "job")
    assert client.reply() == [b"jobs", b"job"]
    client.close()


def test_a_shutdown_closes_a_blocked_connection(daemon, block, caller):
    waiter = block(["BLPOP", "jobs", 0], connect=caller)
    daemon.stop()
    assert waiter.is_cut_off()


def test_each_job_reaches_exactly_one_of_many_workers(daemon, connection):
    def work(_):
        client, jobs = RespCaller(daemon), []
        while (job := client("BLPOP", "a", "b", "stop", 0))[0] != b"stop":
            jobs.append(int(job[1]))
        client.close()
        return jobs

    with ThreadPoolExecutor(6) as pool:
        taken = pool.map(work, range(6))
        for first in range(0, 600, 4):
            connection.pipeline([["RPUSH", "ab"[job % 2], job] for job in range(first, first + 4)])
        connection("RPUSH", "stop", *range(6))
        assert sorted(sum(taken, [])) == list(range(600))


def test_a_reader_that_comes_behind_a_woken_one_holds_nobody_up(connection, block):
    read = ["XREAD", "BLOCK", 0, "STREAMS", "s", "$"]
    first = block(read)
    connection.send([["XADD", "s", "1-1", "f", 1], read])
    assert connection.read() == b"1-1" and first.reply()
    eventually(lambda: b"blocked_clients:1" in first("INFO", "clients"))
    assert first("XADD", "s", "2-1", "f", 2) == b"2-1"
    assert connection.read() == [[b"s", [[b"2-1", [b"f", b"2"]]]]]


def test_a_plain_set_lets_a_woken_waiter_go_first(connection, block):
    waiter = block(["BLPOP", "jobs", 0])
    assert connection.pipeline([["RPUSH", "jobs", "job"], ["SET", "jobs", "text"]]) == [1, OK]
    assert waiter.reply() == [b"jobs", b"job"]

"""Publish and subscribe on both ports. Connections take turns between two network threads."""

import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import redis

import failing_disk
from calls import NativeCaller, RespCaller
from programs import PATIENCE_S
from resp import OK, QUEUED, Connection, Typed, error
from wire import KIB, MIB, Native, eventually


def message(channel, payload):
    return [b"message", channel, payload]


def subscriber_of(caller, daemon, *channels):
    subscriber = caller(daemon)
    subscriber.subscribe("SUBSCRIBE", *channels)
    return subscriber


def info(daemon):
    with Connection(daemon.redis_port) as connection:
        return connection.info()


def test_channels_patterns_and_shard_channels(daemon, caller):
    subscribers = [NativeCaller(daemon), NativeCaller(daemon), RespCaller(daemon),
                   RespCaller(daemon)]
    for subscriber in subscribers:
        assert subscriber.subscribe("SUBSCRIBE", "news", "sport", "news") == [1, 2, 2]
        assert subscriber.subscribe("PSUBSCRIBE", "n*") == [3]
        assert subscriber.subscribe("SSUBSCRIBE", "news") == [1]
    publisher = caller(daemon)
    assert publisher.pipeline([["PUBLISH", "news", b"\0\r\n"], ["SPUBLISH", "news", ""],
                               ["PUBLISH", "other", 1], ["PUBSUB", "CHANNELS", "s*"]]) == [
        8, 4, 0, [b"sport"]]
    for subscriber in subscribers:
        assert subscriber.arrived() == [
            message(b"news", b"\0\r\n"), [b"pmessage", b"n*", b"news", b"\0\r\n"],
            [b"smessage", b"news", b""]]

    figures = info(daemon)
    assert [figures[f"pubsub{name}"] for name in ("_channels", "_patterns", "shard_channels")] == [
        "2", "1", "1"]
    listed = publisher("CLIENT", "LIST", "TYPE", "pubsub").splitlines()
    assert [b" flags=P db=0 sub=2 psub=1 ssub=1 " in line for line in listed] == [True] * 4
    for subscriber in subscribers:
        subscriber.close()
    eventually(lambda: publisher("PUBSUB", "CHANNELS") == [])
    assert publisher("PUBLISH", "news", 1) == 0


def test_each_publishers_messages_keep_their_order_among_writes(daemon, caller):
    subscribers = [subscriber_of(caller, daemon, "c") for _ in range(2)]

    def publish(name):
        publisher, commands = caller(daemon), []
        for number in range(300):
            command = ["PUBLISH", "c", f"{name} {number}"]
            commands += [[command], [["SET", name, number], command],
                         [["MULTI"], ["INCR", "n"], command, ["EXEC"]], [command]][number % 4]
        for start in range(0, len(commands), 25):
            publisher.pipeline(commands[start:start + 25])

    with ThreadPoolExecutor() as pool:
        list(pool.map(publish, "abc"))
    first, second = ([push[2].decode() for push in each.arrived()] for each in subscribers)
    assert first == second
    for name in "abc":
        assert [text for text in first if text[0] == name] == [f"{name} {n}" for n in range(300)]


def test_subscriber_mode_ends_with_reset_and_quit(daemon, connection):
    assert connection("SUBSCRIBE", "c") == [b"subscribe", b"c", 1]
    for refused in connection.pipeline([["GET", "k"], ["SET", "k", "v"]]):
        assert b"only (P|S)SUBSCRIBE" in refused.body
    assert connection.pipeline([["PING"], ["RESET"], ["PUBLISH", "c", 1], ["EXISTS", "k"]]) == [
        [b"pong", b""], Typed(b"+", b"RESET"), 0, 0]
    assert connection.pipeline([["SUBSCRIBE", "c"], ["QUIT"]])[1] == OK
    assert RespCaller(daemon)("PUBLISH", "c", 1) == 0


def test_a_snapshot_daemon_passes_messages(start_daemon, cli, tmp_path, caller):
    cli("build", "-", "--format", "tsv", "-o", tmp_path / "file", stdin="a\t1\n")
    daemon = start_daemon("--snapshot", tmp_path / "file")
    subscriber = subscriber_of(caller, daemon, "c")
    assert caller(daemon).pipeline([["MULTI"], ["GET", "a"], ["PUBLISH", "c", 1], ["EXEC"]])[3] == [
        b"1", 1]
    assert subscriber.next_push() == message(b"c", b"1")


def test_redis_py(daemon):
    client = redis.Redis("127.0.0.1", daemon.redis_port, socket_timeout=PATIENCE_S)
    with client.pubsub() as pubsub:
        pubsub.subscribe("chat")
        pubsub.psubscribe("room:*")
        heard = pubsub.listen()
        assert [next(heard)["data"] for _ in range(2)] == [1, 2]
        assert client.pipeline().set("k", 1).publish("room:1", "hello").execute() == [True, 1]
        assert next(heard) == {"type": "pmessage", "pattern": b"room:*", "channel": b"room:1",
                               "data": b"hello"}
        assert client.pubsub_numsub("chat", "none") == [(b"chat", 1), (b"none", 0)]
        pubsub.ping("there")
        pubsub.unsubscribe()
        pubsub.punsubscribe()
        assert [each["type"] for each in heard] == ["pong", "unsubscribe", "punsubscribe"]


WRITES_THAT_PUBLISH = {
    "transaction": [["MULTI"], ["PUBLISH", "c", "written"], ["SET", "k", 1], ["EXEC"]],
    "worker": [["MULTI"], ["SET", "k", 1], ["DBSIZE"], ["PUBLISH", "c", "written"], ["EXEC"]],
    "pipeline": [["SET", "k", 1], ["GET", "other"], ["PUBLISH", "c", "written"]],
}


def current_log(daemon, client):
    """A start goes on for a while to delete an old log and to make a spare one."""
    client("SET", "in this log", 1)
    for log in daemon.folder.glob("*.log"):
        with suppress(FileNotFoundError):
            if b"in this log" in log.read_bytes():
                return log


def publish_behind_held_sync(start_daemon, tmp_path, caller, commands):
    """Returns a subscriber and a monitor that have heard nothing, the publisher, and the hold."""
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    subscriber, publisher = subscriber_of(caller, daemon, "c"), caller(daemon)
    other, monitor = caller(daemon), caller(daemon)
    hold = tmp_path / f"hold-{current_log(daemon, other).name}"
    assert monitor("MONITOR") == OK
    hold.touch()
    try:
        publisher.send(commands)
        eventually((tmp_path / "held").exists)
        assert other("PUBLISH", "c", "unrelated") == 1
        assert subscriber.arrived() == [message(b"c", b"unrelated")]
        assert not writes_shown(monitor)
    except BaseException:
        hold.unlink()
        raise
    return subscriber, monitor, publisher, hold


def writes_shown(monitor):
    return [line for line in monitor.arrived() if b'"SET"' in line]


@pytest.mark.parametrize("commands", WRITES_THAT_PUBLISH.values(), ids=WRITES_THAT_PUBLISH)
@pytest.mark.parametrize("sync_fails", [False, True])
def test_a_message_leaves_only_once_its_writes_are_durable(start_daemon, tmp_path, caller, commands,
                                                           sync_fails):
    subscriber, monitor, publisher, hold = publish_behind_held_sync(
        start_daemon, tmp_path, caller, commands)
    if sync_fails:
        (tmp_path / "fail-fdatasync").touch()
    hold.unlink()
    last = [publisher.reply() for _ in commands][-1]
    assert isinstance(last, Typed) == sync_fails
    assert publisher("PUBLISH", "c", "later") == 1
    assert [push[2] for push in subscriber.arrived()] == (
        [b"later"] if sync_fails else [b"written", b"later"])
    assert len(writes_shown(monitor)) == (0 if sync_fails else 1)
    if sync_fails:
        (tmp_path / "fail-fdatasync").unlink()
        eventually(lambda: publisher("SET", "recovered", 1) == OK)
        assert subscriber.arrived() == []


@pytest.mark.parametrize("writes", [1, 300], ids=["in place", "worker"])
def test_a_monitor_sees_no_native_write_that_is_lost(start_daemon, tmp_path, writes):
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    monitor, client = RespCaller(daemon), Native(daemon)
    assert monitor("MONITOR") == OK
    (tmp_path / "fail-fdatasync").touch()
    client.error(Native.request("BATCH", writes=[{"op": "OP_PUT", "key": b"k"}] * writes))
    assert not [line for line in monitor.arrived() if b"OP_PUT" in line]
    (tmp_path / "fail-fdatasync").unlink()
    eventually(lambda: monitor("SET", "recovered", 1) == OK)


def test_a_held_message_outlives_its_publisher(start_daemon, tmp_path):
    subscriber, _, publisher, hold = publish_behind_held_sync(
        start_daemon, tmp_path, RespCaller, WRITES_THAT_PUBLISH["transaction"])
    assert subscriber("CLIENT", "KILL", "ADDR", "%s:%d" % publisher.socket.getsockname()) == 1
    hold.unlink()
    assert subscriber.next_push() == message(b"c", b"written")


def test_a_held_message_does_not_follow_an_unsubscribe(start_daemon, tmp_path):
    commands = WRITES_THAT_PUBLISH["transaction"]
    subscriber, _, publisher, hold = publish_behind_held_sync(
        start_daemon, tmp_path, RespCaller, commands)
    assert subscriber.subscribe("UNSUBSCRIBE", "c") == [0]
    hold.unlink()
    assert [publisher.reply() for _ in commands][-1] == [1, OK]
    assert subscriber.arrived() == []


def test_a_transaction_that_is_undone_publishes_nothing(start_daemon, caller):
    daemon = start_daemon("--client-memory", "16MiB")
    subscriber, publisher = subscriber_of(caller, daemon, "c"), caller(daemon)
    # The queue fits the budget, and the queue with its messages does not.
    replies = publisher.pipeline([["MULTI"], ["SET", "k", 1],
                                  *[["PUBLISH", "c", bytes(100 * KIB)]] * 100, ["EXEC"]])
    assert replies[-2] == QUEUED and replies[-1].body.startswith(b"EXECABORT")
    assert publisher.pipeline([["GET", "k"], ["PUBLISH", "c", "next"]]) == [None, 1]
    assert subscriber.arrived() == [message(b"c", b"next")]


def test_a_subscriber_that_does_not_read_is_closed_and_others_miss_nothing(daemon, caller):
    stalled, reader = (subscriber_of(caller, daemon, "c") for _ in range(2))
    publisher, payload, counts = caller(daemon), bytes(MIB), []
    before = int(info(daemon)["used_memory"])
    while len(counts) < 100 and 1 not in counts:
        counts.append(publisher("PUBLISH", "c", payload))
        assert reader.next_push() == message(b"c", payload)
    assert 32 < len(counts) < 100
    daemon.wait_for_log("unread messages are over the limit of 32 MiB")
    assert stalled.is_cut_off()
    eventually(lambda: int(info(daemon)["used_memory"]) < before + MIB)


def test_a_subscriber_that_reads_late_gets_everything(daemon, caller):
    subscriber = subscriber_of(caller, daemon, "c")
    payloads = [b"%d" % number * 50_000 for number in range(150)]
    caller(daemon).pipeline([["PUBLISH", "c", payload] for payload in payloads])
    assert [subscriber.next_push()[2] for _ in payloads] == payloads


def test_subscriptions_count_toward_the_clients_memory(start_daemon):
    daemon = start_daemon("--client-memory", "16MiB")
    subscriber, before = RespCaller(daemon), int(info(daemon)["used_memory"])
    for number in range(1000):
        subscriber.send([["SUBSCRIBE", b"%d" % number + bytes(60_000)]])
        is_push, value = subscriber.receive()
        if not is_push:
            break
    assert b"--client-memory" in value.body
    assert int(info(daemon)["used_memory"]) > before + 15 * MIB
    subscriber.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    subscriber.close()
    eventually(lambda: int(info(daemon)["used_memory"]) < before + MIB)


def test_what_is_refused(daemon, caller):
    client = caller(daemon)
    assert b"64 KiB" in client("PUBLISH", bytes(64 * KIB + 1), 1).body
    assert b"4096 bytes" in client("PSUBSCRIBE", "fine", "*" * 4097).body
    assert client("PUBSUB", "NUMPAT") == 0
    assert client.pipeline([["MULTI"], ["SUBSCRIBE", "c"], ["DISCARD"]])[1] == error(
        "ERR Command not allowed inside a transaction")

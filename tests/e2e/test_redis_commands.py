"""What the Redis port does where Redis is no guide: its batches, workers and snapshots."""

import re

import pytest

from programs import ROOT
from resp import NULL, OK, QUEUED, Connection, Typed, encode, error
from wire import MIB, eventually

READONLY = error("READONLY You can't write against a read only replica.")


def test_hello_signs_in_names_the_client_and_switches_dialect(start_daemon):
    daemon = start_daemon(env={"ONESEEK_PASSWORD": "secret"})
    with Connection(daemon.redis_port) as connection:
        hello = connection("HELLO", 3, "SETNAME", "shop", "AUTH", "default", "secret")
        client_id = connection("CLIENT", "ID")
        assert hello == Typed(b"%", [b"server", b"redis", b"version", b"7.0.0", b"proto", 3, b"id",
                                     client_id, b"mode", b"standalone", b"role", b"master",
                                     b"modules", []])
        assert connection("GET", "none") == Typed(b"_", b"")
        assert connection("CLIENT", "SETINFO", "LIB-NAME", "lib") == OK
        assert connection("CLIENT", "SETINFO", "lib-ver", "1\nid=9").kind == b"-"
        listed = connection("CLIENT", "LIST", "ID", client_id)
        assert re.fullmatch(rb"txt:id=%d .* name=shop .* lib-name=lib lib-ver= .*\n" % client_id,
                            listed.body)


def test_pipelined_reads_of_large_values_keep_their_order(connection):
    values = {f"k{number}": bytes([number]) * (number * 9000) for number in range(40)}
    connection.pipeline([["SET", key, value] for key, value in values.items()])
    # The unfinished request has been looked at by the time that the replies fill their buffer.
    last = encode(["ECHO", "last"])
    connection.socket.sendall(b"".join(encode(["GET", key]) for key in values) + last[:-5])
    assert [connection.read() for _ in values] == list(values.values())
    connection.socket.sendall(last[-5:])
    assert connection.read() == b"last"


def test_commands_with_very_many_keys(connection):
    keys = [b"k%d" % number for number in range(17_000)]
    assert connection.pipeline([
        ["MSET", *(word for key in keys for word in (key, key))], ["MGET", *keys], ["DEL", *keys],
    ]) == [OK, keys, len(keys)]
    assert connection("COMMAND", "GETKEYS", "DEL", *keys) == keys


@pytest.mark.parametrize("commands", [
    [["EXISTS", *["k" * 100] * 17_000]],
    [["MULTI"], *[["EXISTS", "k" * 60_000]] * 30, ["DBSIZE"], ["EXEC"]],
    [["MULTI"], *[["EXISTS", "k" * 60_000]] * 30, ["EXEC"]],
    [["MULTI"], *[["EXISTS", "k" * 60_000]] * 30, ["NOSUCH"]],
], ids=["worker", "transaction on a worker", "transaction", "spoiled transaction"])
def test_an_idle_client_holds_no_memory_for_its_past_requests(daemon, connection, commands):
    with Connection(daemon.redis_port) as observer:
        before = int(observer.info()["used_memory"])
        connection.pipeline(commands)
        # A worker's reply leaves just before the connection gives its input buffer back.
        eventually(lambda: int(observer.info()["used_memory"]) < before + MIB)


def serve_snapshot(start_daemon, cli, tmp_path, *options):
    cli("build", "-", "--format", "tsv", "-o", tmp_path / "file", *options, stdin="a\t1\nb\t2\n")
    return Connection(start_daemon("--snapshot", tmp_path / "file").redis_port)


def test_a_snapshot_answers_reads_and_refuses_writes(start_daemon, cli, tmp_path):
    with serve_snapshot(start_daemon, cli, tmp_path) as connection:
        assert connection.pipeline([
            ["GET", "a"], ["GET", "c"], ["SET", "a", 2], ["INCR", "a"], ["FLUSHALL"], ["DBSIZE"],
            ["WATCH", "a"], ["MULTI"], ["GET", "b"], ["KEYS", "a"], ["EXEC"], ["MULTI"],
            ["DEL", "a"], ["DISCARD"],
        ]) == [b"1", NULL, READONLY, READONLY, READONLY, 2,
               OK, OK, QUEUED, QUEUED, [b"2", [b"a"]], OK, READONLY, OK]
        assert sorted(connection.scan()) == [b"a", b"b"]
        assert connection.info()["aof_enabled"] == "0"


def test_a_fingerprint_snapshot_answers_only_exists(start_daemon, cli, tmp_path):
    with serve_snapshot(start_daemon, cli, tmp_path, "--fingerprints", "24") as connection:
        assert connection("EXISTS", "a", "b", "c") == 2
        for reply in connection.pipeline([["GET", "a"], ["GET", "c"], ["MGET", "a"], ["TTL", "a"],
                                          ["SCAN", 0], ["KEYS", "*"]]):
            assert reply.kind == b"-" and b"fingerprint" in reply.body


def test_the_manual_lists_every_command(connection):
    manual = (ROOT / "docs" / "redis.md").read_text()
    for name in connection("COMMAND", "LIST"):
        words = name.decode().upper().replace("|", " ")
        assert words.endswith(" HELP") or f"`{words}" in manual, words

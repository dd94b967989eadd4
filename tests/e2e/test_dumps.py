"""Dumps of Redis, into oneseek and out again. A real redis-server says what each holds."""

import gzip
import socket
import struct
import subprocess
from contextlib import closing

import pytest

import dumps
from dumps import FAR_FUTURE_MS, dump, holdings, key, length, listpack, payload, string, ziplist
from programs import PATIENCE_S
from resp import NULL, OK, Connection, error
from wire import MIB, Native, Refused, eventually

GOOD = key(0, "good", string("value"))
MODULE_ID = length(0x45e25238df912c00)  # ReJSON-RL
MODULE_DATA = b"\2\7\3" + bytes(4) + b"\4" + bytes(8) + b"\5\1x\0"
STREAM_HISTORY = b"\5\0\0\0\3"
PENDING_ID = struct.pack(">QQ", 5, 0)


@pytest.fixture
def redis_with(start_redis, tmp_path):
    """redis_with(dump) gives the port of a Redis that has loaded those bytes."""
    def start(content):
        (tmp_path / "loaded.rdb").write_bytes(content)
        return start_redis("--dbfilename", "loaded.rdb", "--sanitize-dump-payload", "yes")
    return start


def redis_cli_dump(port, target):
    return subprocess.run(["redis-cli", "-p", str(port), "--rdb", target], check=True,
                          capture_output=True, timeout=PATIENCE_S).stdout


@pytest.mark.parametrize("flags", [
    [],
    ["--rdbcompression", "no", "--rdbchecksum", "no", "--maxmemory-policy", "allkeys-lfu",
     *(word for kind in ("hash", "zset") for limit in ("entries", "value")
       for word in (f"--{kind}-max-listpack-{limit}", "100000"))],
    ["--list-compress-depth", "1", "--list-max-listpack-size", "3", "--set-max-intset-entries", "0",
     "--maxmemory-policy", "allkeys-lru", "--stream-node-max-entries", "2"],
], ids=["defaults", "all packed", "small nodes"])
def test_data_goes_from_redis_to_oneseek_and_back(start_daemon, start_redis, redis_with, cli,
                                                  tmp_path, flags):
    source = start_redis("--enable-debug-command", "yes", *flags)
    with Connection(source) as connection:
        if "--list-compress-depth" in flags:
            assert connection("DEBUG", "QUICKLIST-PACKED-THRESHOLD", 100) == OK
        dumps.fill(connection)
        assert connection("SAVE") == OK
    expected = holdings(source)

    daemon = start_daemon("--memory", "256KiB", "--sync", "everysec")
    told = daemon.cli("import", tmp_path / "dump.rdb").stderr
    assert f"read {len(expected)} keys (a dump of " in told
    assert "hash 3, set 6, list 3, zset 3, stream 5\n" in told
    assert holdings(daemon.redis_port) == expected
    cli("build", tmp_path / "dump.rdb", "-o", tmp_path / "built")
    cli("verify", tmp_path / "built")

    redis_cli_dump(daemon.redis_port, tmp_path / "synced")
    for back in [(tmp_path / "synced").read_bytes(), daemon.cli("export", "--format", "rdb").stdout,
                 cli("--snapshot", tmp_path / "built", "export", "--format", "rdb").stdout]:
        assert holdings(redis_with(back)) == expected


def test_old_encodings_give_what_redis_makes_of_them(daemon, redis_with):
    words = [b"", b"a" * 63, b"b" * 300, b"c" * 20_000, *dumps.INTEGERS]
    group = b"\1" + PENDING_ID + struct.pack("<Q", 1234) + b"\2" + \
        b"\1" + string("ann") + struct.pack("<Q", 5678) + b"\1" + PENDING_ID
    groups = b"\5" + b"".join(string(f"g{n}") + last + group for n, last in enumerate(
        [b"\0\0", b"\5\0", b"\5\1", b"\5\2", b"\6\0"]))
    old = dump(
        key(1, "list", b"\3" + string("a") + b"\xc0\xfb" + b"\xc2\0\0\0\x80"),
        key(3, "text scores", b"\3\1a\x032.5\1b\xfe\1c\xff"),
        key(9, "zipmap", string(b"\2\1f\1\2vxx\1g\xfe" + struct.pack("<I", 300)
                                + bytes(301) + b"\xff")),
        key(10, "ziplist", ziplist(words)),
        key(12, "scores", ziplist([b"a", 1, 7, b"1.5", b"c", b"inf"])),
        key(13, "hash", ziplist([b"f", 1, 2, b"v"])),
        key(14, "quicklist", b"\2" + ziplist(words) + ziplist([b"last"])),
        key(15, "stream", dumps.stream(groups=groups)),
        key(2, "no members", b"\0"),
        b"\xfd" + struct.pack("<i", 2**31 - 1) + key(0, "seconds", string("v")),
        b"\xfc" + struct.pack("<q", 1000) + key(10, "expired", ziplist(words)),
        b"\xfc" + struct.pack("<q", 0) + key(0, "expired in 1970", string("v")),
        header=b"REDIS0004")
    told = daemon.cli("import", "-", stdin=gzip.compress(old)).stderr
    assert "read 9 keys" in told and "skipped 2 expired keys" in told
    assert holdings(daemon.redis_port) == holdings(redis_with(old))


def test_encodings_of_later_servers_are_read(daemon, connection):
    producers = b"\x40\x64\x40\x64\1\1p\1\1i\5\0\1\0"
    groups = b"\1\1g\5\0\1\0\1\1c" + struct.pack("<QQ", 77, 88) + b"\0"
    daemon.cli("import", "-", stdin=dump(
        b"\xf4\1\2\3", key(20, "set", listpack([b"a", 1])),
        # Redis 7.0 ends an element of this size with three bytes.
        key(20, "edge", string(struct.pack("<IHBI", 16392, 1, 0xf0, 16378) + bytes(16378)
                               + b"\x7f\xff\xff")),
        key(21, "active", dumps.stream(STREAM_HISTORY, groups)),
        key(26, "producers", dumps.stream(STREAM_HISTORY, groups) + producers),
        key(27, "released", dumps.stream(STREAM_HISTORY, groups + b"\0") + producers),
        key(24, "table", struct.pack("<Q", 1000) + b"\2\0\1f\1v\1\4gone\1v"),
        key(25, "packed", struct.pack("<Q", 9) + listpack([b"gone", b"v", 9, b"f", b"v", 0])),
        header=b"REDIS0014"))
    daemon.cli("import", "-", stdin=dump(
        key(22, "valkey", b"\1\1f\1v" + struct.pack("<q", -1)), header=b"VALKEY080"))
    held = {name.decode(): facts[2] for (_, name), facts in holdings(daemon.redis_port).items()}
    assert held["set"] == [b"1", b"a"] and held["edge"] == [bytes(16378)]
    assert held["table"] == held["packed"] == held["valkey"] == {b"f": b"v"}
    assert held["active"] == held["producers"] == held["released"]
    assert held["active"]["length"] == 3
    assert held["active"]["groups"][0]["consumers"] == \
        [{"name": b"c", "seen-time": 77, "pending": []}]


def test_what_cannot_be_held_is_named_before_any_write_or_else_skipped(daemon, connection, cli,
                                                                       tmp_path):
    fields = b"".join(b"\0" + string(n) + b"\1v" for n in range(2500))
    released = b"\1\1g\5\0\1\1" + PENDING_ID + bytes(8) + b"\1\0\1" + PENDING_ID
    huge = b"\xc3" + length(MIB) + length(64 * MIB + 1) + bytes(MIB)
    cases = {
        "key 'json' has the type ReJSON-RL": key(7, "json", MODULE_ID + MODULE_DATA),
        "data of the module ReJSON-RL": b"\xf7" + MODULE_ID + MODULE_DATA,
        "key 'tagged' has data that a module":
            b"\xf3\1meta" + MODULE_DATA + key(0, "tagged", b"\0"),
        "functions '#!lua name=shop'": b"\xf5" + string("#!lua name=shop\nreturn"),
        "key 'a\\xff' is an array": key(28, b"a\xff", b"\2\1\1\0\3\1x\1\2" + bytes(8)),
        "key 'small' is a hash with fields that expire": key(
            25, "small", bytes(8) + listpack([b"f", b"v", b"%d" % FAR_FUTURE_MS])),
        "key 'large' is a hash with fields that expire": key(
            24, "large", struct.pack("<Q", FAR_FUTURE_MS) + length(2501) + fields + b"\1\1f\1v"),
        "key 'jobs' has pending entries that XNACK": key(
            27, "jobs", dumps.stream(STREAM_HISTORY, released) + bytes(5)),
        "key 'text' has a value that is over the limit of 64 MiB": key(0, "text", huge),
        "key 'list' has an element that is over the limit": key(1, "list", b"\1" + huge),
        "a key in database 0 is over the limit of 64 KiB": key(0, "k" * 65537, b"\0"),
        "key 'far' in database 4096 is past":
            b"\xfe" + length(4096) + key(0, "far", b"\0") + b"\xfe\0",
    }
    for message, record in cases.items():
        content = dump(GOOD, record, header=b"REDIS0014")
        told = daemon.cli("import", "-", stdin=content, status=2).stderr
        assert message in told and "--skip-bad" in told
    far = dump(GOOD, b"\xfe\x10", GOOD)
    assert "--databases" in daemon.cli("import", "-", stdin=far, status=2).stderr
    assert "would mix" in daemon.cli("import", "-", "--db", 3, stdin=far, status=2).stderr
    assert holdings(daemon.redis_port) == {}

    everything = dump(*cases.values(), GOOD, header=b"REDIS0014")
    cli("build", "-", "-o", tmp_path / "built", stdin=everything, status=2)
    assert not (tmp_path / "built").exists()
    for command in (["import"], ["build", "-o", tmp_path / "built"]):
        told = daemon.cli(*command, "-", "--skip-bad", "--db", 3, stdin=everything).stderr
        assert "read 1 key " in told and f"skipped {len(cases)} items" in told
    assert "wrote 1 key " in told
    assert holdings(daemon.redis_port) == {(3, b"good"): (b"string", -1, b"value")}
    assert cli("--snapshot", tmp_path / "built", "--db", 3, "count").stdout == b"1\n"


def test_each_kind_of_bad_file_has_its_own_message(daemon, tmp_path):
    unsealed = dump(GOOD)[:-8]
    sealed = unsealed + dumps.checksum(unsealed)
    commands = b"*2\r\n$6\r\nSELECT\r\n$1\r\n0\r\n"
    endless = length(2**62)
    for message, content in [
            ("cut short after 20 bytes", sealed[:20]), ("cut short", sealed[:-1]),
            ("fails its checksum", sealed.replace(b"value", b"valve")),
            ("has version 15", dump(GOOD, header=b"REDIS0015")),
            ("has version 81", dump(GOOD, header=b"VALKEY081")),
            ("is not a dump", b"key,value\nmore,text\n"), ("a second dump", sealed * 2),
            ("append-only file", commands), ("append-only file", sealed + commands),
            ("append-only file", dump(b"\xfa" + string("aof-base") + b"\xc0\1", GOOD)),
            ("append-only file", b"file appendonly.aof.1.base.rdb seq 1 type b\n"),
            ("unknown type", dump(GOOD, key(99, "k", b""))),
            ("not a number", dump(GOOD, key(3, "k", b"\1\1a\xfd"))),
            ("packed elements", dump(GOOD, key(16, "k", listpack([b"no value"])))),
            ("cut short", dump(GOOD, key(0, "k", endless))),
            ("cut short", unsealed[:-1] + key(1, "k", endless)),
            ("impossible length", dump(GOOD, key(0, "k", b"\xc3\1" + length(60 * MIB) + b"\0")))]:
        (tmp_path / "bad.rdb").write_bytes(content)
        told = daemon.cli("import", tmp_path / "bad.rdb", "--skip-bad", status=2).stderr
        assert message in told and "bad.rdb" in told
    assert "do not apply" in daemon.cli("import", "-", "--key", 1, stdin=sealed, status=2).stderr
    assert holdings(daemon.redis_port) == {}
    assert "note:" not in daemon.cli("import", "-", stdin=sealed + b"0" * 40).stderr
    (tmp_path / "text.tsv").write_text("REDIS0009\tis a key here\n")
    daemon.cli("import", tmp_path / "text.tsv")
    assert daemon.cli("count").stdout == b"2\n"


def test_more_pending_entries_than_stay_in_memory(cli, tmp_path):
    count = 17_000
    ids = [struct.pack(">QQ", 9, n) for n in range(count)]
    groups = b"\1\1g\5\2" + length(count) + b"".join(
        each + struct.pack("<Q", n) + b"\1" for n, each in enumerate(ids)) + b"\2" + b"".join(
        string(name) + bytes(8) + length(count // 2) + b"".join(ids[start::2])
        for start, name in enumerate("ab"))
    cli("build", "-", "-o", tmp_path / "built",
        stdin=dump(key(15, "s", dumps.stream(groups=groups))))
    back = cli("--snapshot", tmp_path / "built", "export", "--format", "rdb").stdout
    assert groups[5:] in back


def test_export_takes_a_database_a_pattern_or_a_snapshot(daemon, connection, redis_with):
    connection.pipeline([["MSET", "a", 1, "b", 2], ["SELECT", 2], ["MSET", "a", 3, "b", 4]])
    daemon.cli("snapshot", "create", "before")
    connection("SET", "a", 5)
    for options, expected in [
            (["--db", 2], {(2, b"a"): b"5", (2, b"b"): b"4"}),
            (["--at", "before", "--match", "a"], {(0, b"a"): b"1", (2, b"a"): b"3"})]:
        port = redis_with(daemon.cli("export", "--format", "rdb", *options).stdout)
        assert {name: held[2] for name, held in holdings(port).items()} == expected


def test_a_dump_is_of_one_instant_while_the_store_changes(start_daemon, redis_with):
    daemon = start_daemon("--memory", "1MiB", "--sync", "everysec")
    with Connection(daemon.redis_port) as connection, closing(Native(daemon)) as native:
        connection.pipeline([["SET", n, bytes([n]) * 40_000] for n in range(100)])
        connection.pipeline([["SELECT", 1], ["RPUSH", "list", *range(3000)]])
        expected = holdings(daemon.redis_port)
        response = native.response(Native.request("DUMP"))
        content = response.value
        assert response.cursor != 0
        connection.pipeline([["LTRIM", "list", 5, 9], ["SELECT", 0],
                             *(["SET", n, "later" * 9000] for n in range(50, 150)), ["FLUSHALL"]])
        daemon.cli("compact")
        while response.cursor != 0:
            response = native.response(Native.request("DUMP", cursor=response.cursor))
            content += response.value
        with pytest.raises(Refused, match="last cursor"):
            native.response(Native.request("DUMP", cursor=1))
    assert holdings(redis_with(content)) == expected


def test_sync_serves_no_replica_and_only_a_few_dumps_at_once(daemon, connection):
    assert b"redis-cli --rdb" in connection("SYNC").body
    assert "Unrecognized" in connection("REPLCONF", "rdb-filter-only", "functions").body.decode()
    connection("SET", "large", bytes(24 * MIB))
    stalled = [Connection(daemon.redis_port) for _ in range(4)]
    request = [["REPLCONF", "capa", "eof", "rdb-only", 1], ["SYNC"]]
    for each in stalled:
        each.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        each.send(request)
        assert each.read() == OK and each.input.readline().startswith(b"$EOF:")
    assert b"4 dumps are under way" in connection.pipeline(request)[1].body
    for each in stalled:
        each.__exit__()
    eventually(lambda: daemon.cli("export", "--format", "rdb", "--match", "none",
                                  status=None).returncode == 0)


def test_payloads_go_both_ways_and_redis_can_migrate(daemon, connection, start_redis):
    source, target = start_redis(), start_redis("--sanitize-dump-payload", "yes")
    with Connection(source) as theirs, Connection(target) as back:
        dumps.fill(theirs)
        expected = holdings(source)
        for database, name in expected:
            for each in (theirs, connection, back):
                each("SELECT", database)
            assert theirs("MIGRATE", "127.0.0.1", daemon.redis_port, "", database,
                          PATIENCE_S * 1000, "KEYS", name) == OK
            # MIGRATE sends the time that is left.
            at_ms = max(expected[database, name][1], 0)
            assert abs(max(connection("PEXPIRETIME", name), 0) - at_ms) <= PATIENCE_S * 1000
            assert back("RESTORE", name, at_ms, connection("DUMP", name), "ABSTTL") == OK
    assert holdings(target) == expected


def test_restore_answers_as_redis_does(connection, start_redis):
    good = payload(0, string("new"))
    commands = [["DUMP", "k"], ["SET", "k", "old"]]
    for words in [[0, good], [-1, good, "REPLACE"], ["x", good, "REPLACE"], [0, good, "NX"],
                  [0, good, "IDLETIME", -1], [0, good, "FREQ", 256],
                  [0, good, "IDLETIME", 1, "FREQ", 1], [0, payload(99, b""), "REPLACE"],
                  [0, b"short", "REPLACE"], [0, good[:-1] + b"?", "REPLACE"],
                  [0, payload(0, b"\0", version=79), "REPLACE"], [0, payload(2, b"\0"), "REPLACE"],
                  [0, payload(1, b"\3\1a\1b" + length(5000)), "REPLACE"],
                  [FAR_FUTURE_MS, good, "replace", "absttl", "freq", 5], [0, good, "REPLACE"],
                  [1, good, "REPLACE", "ABSTTL"]]:
        commands += [["RESTORE", "k", *words], ["GET", "k"], ["PEXPIRETIME", "k"]]
    with Connection(start_redis()) as theirs:
        for command in commands:
            assert connection(*command) == theirs(*command), command

    elements = b"".join(string(n) for n in range(2500))
    for bad, message in [
            (payload(1, length(2**62) + elements), "Bad data format"),
            (payload(7, MODULE_ID + MODULE_DATA),
             "the key has the type ReJSON-RL of a module, and oneseek has no modules")]:
        assert connection.pipeline([["RESTORE", "k", 0, bad], ["GET", "k"]]) == \
            [error("ERR " + message), NULL]

"""Following a scripted primary, which stops at the very byte where a fault should strike."""

import random
from contextlib import closing

import pytest

import failing_disk
from following import HISTORY, ScriptedPrimary, await_offset, await_state, link_of
from resp import NULL, Connection, encode
from wire import MIB, eventually, http, metrics

AFRESH = ["?", "-1"]


def dump_of(pairs, expiry=b""):
    """A checksum of zero is not checked."""
    def sized(data):
        return b"\x80" + len(data).to_bytes(4, "big") + data
    keys = b"".join(expiry + b"\0" + sized(key) + sized(value) for key, value in pairs)
    return b"REDIS0009" + keys + b"\xff" + bytes(8)


@pytest.fixture
def primary():
    with closing(ScriptedPrimary()) as scripted:
        yield scripted


def test_half_a_dump_is_never_served(start_daemon, daemon, cli, primary):
    dump = dump_of((b"new%d" % number, bytes(10_000)) for number in range(100))

    def load_half():
        assert primary.accept() == AFRESH
        primary.begin_dump(len(dump))
        primary.send(dump[:len(dump) // 2])
        eventually(lambda: link_of(daemon).get("oneseek_sync_loaded_keys", "0") != "0")
        assert daemon.cli("scan").stdout == b"old\n"
        assert http(daemon, "/healthz")[0] == 503

    daemon.cli("set", "old", "ours")
    daemon.cli("call", "REPLICAOF", "127.0.0.1", primary.port)
    load_half()
    load_half()  # After a broken link.
    daemon.kill()
    cli("verify", daemon.folder)
    assert b"saved 1 key" in cli("repair", daemon.folder).stdout
    start_daemon(folder=f"{daemon.folder}.repaired").cli("set", "takes", "writes")
    daemon.start()
    load_half()
    assert b"KiB received" in daemon.cli("replicate", "--status", status=1).stdout
    assert "not been copied" in daemon.cli("promote", status=2).stderr
    daemon.cli("promote", "--yes")
    primary.send(dump[len(dump) // 2:])
    daemon.wait_for_log("has taken over")
    assert daemon.restart().cli("scan").stdout == b"old\n"

    daemon.cli("call", "REPLICAOF", "127.0.0.1", primary.port)
    load_half()
    primary.give_dump(dump_of([(b"only", b"this")]))
    await_state(daemon, "following")
    assert daemon.cli("scan").stdout == b"only\n"


@pytest.mark.parametrize("data, cause", [
    (dump_of([(b"k", b"v")])[:-1] + b"\1", "checksum"),
    (dump_of([(b"k", b"v")])[:-12], "cut short"),
])
def test_a_damaged_dump_stops_it(start_daemon, primary, data, cause):
    daemon = start_daemon("--replica-of", primary.address)
    primary.give_dump(data)
    await_state(daemon, "stopped")
    assert cause in link_of(daemon)["oneseek_link_error"]
    assert daemon.cli("scan").stdout == b""


@pytest.mark.parametrize("data, cause", [
    (b"*1\r\n:1\r\n", "cannot read"),
    (b"*2\r\n$3\r\nDEL\r\n$999999999999\r\n", "limit"),
    (encode(["LPUSH", "n", 1]), "WRONGTYPE"),
    (encode(["INCR"]), "wrong number"),
    (encode(["SELECT", 16]), "--databases"),
    (encode(["REPLICAOF", "NO", "ONE"]), "not a write"),
    (encode(["SET", "k" * 70_000, 1]), "limit"),
], ids=["malformed", "length", "type", "arity", "database", "role", "key"])
def test_it_stops_right_before_what_it_cannot_apply(start_daemon, primary, data, cause):
    daemon = start_daemon("--replica-of", primary.address)
    primary.give_dump(dump_of([]))
    count = encode(["INCR", "n"])
    primary.send(count * 3 + data + count)
    await_state(daemon, "stopped")
    link = link_of(daemon)
    assert cause in link["oneseek_link_error"]
    assert int(link["slave_repl_offset"]) == primary.offset + 3 * len(count)
    assert daemon.cli("get", "n").stdout == b"3"


def test_it_resumes_in_its_database_before_a_transaction_that_was_cut(start_daemon, primary):
    daemon = start_daemon("--replica-of", primary.address)
    primary.give_dump(dump_of([]))
    offset = primary.stream("SELECT 3", "INCR n")
    primary.stream("MULTI", "INCR n", "SELECT 4", "INCR n")
    await_offset(daemon, offset)
    eventually(lambda: int(link_of(daemon)["slave_read_repl_offset"]) == primary.offset)
    assert daemon.cli("--db", 3, "get", "n").stdout == b"1"

    daemon.restart()
    assert primary.accept() == [HISTORY, str(offset + 1)]
    primary.send(b"+CONTINUE\r\n")
    primary.offset = offset
    await_offset(daemon, primary.stream("MULTI", "INCR n", "SELECT 4", "INCR n", "EXEC", "INCR n"))
    assert [daemon.cli("--db", number, "get", "n").stdout for number in (3, 4)] == [b"2", b"2"]


def test_promote_does_not_wait_for_the_end_of_a_cut_transaction(start_daemon, primary):
    daemon = start_daemon("--replica-of", primary.address)
    primary.give_dump(dump_of([]))
    await_offset(daemon, primary.stream("INCR n"))
    primary.stream("MULTI", "INCR n")
    eventually(lambda: int(link_of(daemon)["slave_read_repl_offset"]) == primary.offset)
    primary.close()
    daemon.cli("promote")
    assert daemon.cli("incr", "n").stdout == b"2\n"


def test_a_primary_that_turns_it_away_is_quoted(start_daemon, primary):
    daemon = start_daemon("--replica-of", primary.address)
    with primary.listener.accept()[0] as link:
        link.sendall(b"-DENIED Redis is running in protected mode. And so on.\r\n")
        daemon.wait_for_log("cannot follow .* protected mode; trying again")
    primary.accept()
    primary.send(b"-NOPERM not for this user\r\n")
    daemon.wait_for_log("NOPERM .* allow PSYNC")


def test_the_primary_decides_when_a_key_has_expired(start_daemon, primary):
    daemon = start_daemon("--replica-of", primary.address)
    primary.give_dump(dump_of([(b"dumped", b"1")], expiry=b"\xfc" + (5).to_bytes(8, "little")))
    await_offset(daemon, primary.stream("SET set 1 PXAT 5", "RPUSH list a", "PEXPIREAT list 5"))
    daemon.cli("compact")
    assert daemon.cli("scan").stdout == b""
    await_offset(daemon, primary.stream("INCR dumped", "INCR set", "RPUSH list b", "PERSIST dumped",
                                        "PERSIST set", "PERSIST list"))
    assert daemon.cli("mget", "dumped", "set").stdout == b"2\n2\n"
    assert daemon.cli("call", "LRANGE", "list", 0, 9).stdout == b"a\nb\n"


def test_it_takes_the_stream_while_its_disk_hangs_and_acknowledges_only_what_is_durable(
        start_daemon, primary, tmp_path):
    daemon = start_daemon("--replica-of", primary.address, env=failing_disk.environment(tmp_path))
    primary.give_dump(dump_of([]))
    durable = primary.stream("INCR n", "REPLCONF GETACK *")
    eventually(lambda: primary.next_ack() == durable)

    holds = [tmp_path / f"hold-{number:08}.log" for number in range(30)]
    value = random.randbytes(MIB // 2).hex()
    try:
        for hold in holds:
            hold.touch()
        primary.stream("INCR n", "REPLCONF GETACK *")
        eventually((tmp_path / "held").exists)
        # More than the memory of the spool and the buffers of the sockets.
        primary.stream(*(f"SET k{number} {number}{value}" for number in range(24)), "INCR n")
        assert primary.next_ack() == durable
    finally:
        for hold in holds:
            hold.unlink()
    await_offset(daemon, primary.offset)
    with Connection(daemon.redis_port) as connection:
        assert connection("GET", "n") == b"3"
        assert all(connection("GET", f"k{number}") == f"{number}{value}".encode()
                   for number in range(24))


def test_writes_that_a_failed_log_takes_back_are_asked_for_again(start_daemon, primary, tmp_path):
    daemon = start_daemon("--replica-of", primary.address, env=failing_disk.environment(tmp_path))
    primary.give_dump(dump_of([]))
    durable = primary.stream("INCR n")
    await_offset(daemon, durable)
    (tmp_path / "fail-fdatasync").touch()
    primary.stream("INCR n", "SET lost 1")
    daemon.wait_for_log("cannot follow")
    (tmp_path / "fail-fdatasync").unlink()

    assert primary.accept() == [HISTORY, str(durable + 1)]
    primary.send(b"+CONTINUE\r\n")
    primary.offset = durable
    await_offset(daemon, primary.stream("INCR n"))
    with Connection(daemon.redis_port) as connection:
        assert connection("MGET", "n", "lost") == [b"2", NULL]


def test_a_batch_past_the_limit_of_a_transaction_is_split(start_daemon, primary):
    daemon = start_daemon("--replica-of", primary.address, "--max-disk", "8MiB")
    primary.give_dump(dump_of((b"d%d" % number, bytes(100_000)) for number in range(6)))
    await_offset(daemon, primary.stream(*(f"SET s{n} {'v' * 100_000}" for n in range(6))))
    assert daemon.cli("count").stdout == b"12\n"


def test_it_reads_commands_in_the_words_that_a_primary_has_for_them(start_daemon, primary):
    daemon = start_daemon("--replica-of", primary.address)
    primary.give_dump(dump_of([]))
    await_offset(daemon, primary.stream(
        "HSETEX hash KEEPTTL FIELDS 1 real 0.5", "XADD log 1-0 f v", "XADD log 2-0 f v",
        "XADD log NOMKSTREAM MAXLEN = 2 LIMIT 1 3-0 limit 1", "XTRIM log MINID = 3-0 LIMIT 1"))
    assert daemon.cli("call", "HGETALL", "hash").stdout == b"real\n0.5\n"
    assert daemon.cli("call", "XRANGE", "log", "-", "+").stdout == b"3-0\nlimit\n1\n"
    primary.stream("HSETEX hash PXAT 9000000000000 FIELDS 1 real 1")
    await_state(daemon, "stopped")


def test_a_dump_that_fills_the_disk_is_asked_for_once_and_dropped(start_daemon, start_redis,
                                                                  tmp_path):
    port = start_redis("--repl-diskless-sync-delay", "0")
    with Connection(port) as source:
        source.pipeline([["SET", number, random.randbytes(4000)] for number in range(5000)])
        (disk := tmp_path / "disk").mkdir()
        daemon = start_daemon("--replica-of", f"127.0.0.1:{port}", folder=disk / "data",
                              env=failing_disk.environment(disk, 16 * MIB))
        await_state(daemon, "stopped")
        assert source.info("stats")["sync_full"] == "1"
    eventually(lambda: metrics(daemon)["oneseek_disk_bytes"] < MIB)

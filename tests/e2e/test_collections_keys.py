"""The commands on keys and on strings, when the keys hold every type."""

import re
import subprocess

import pytest

from programs import PATIENCE_S
from resp import Connection
from type_comparison import TINY_PAGES, compare_type, each_setting, element, unordered

# For each type: what adds an element `e`, and what reads all of them.
TYPES = {
    "string": (lambda key, e: ["APPEND", key, e * 20], ["GET"]),
    "hash": (lambda key, e: ["HSET", key, e, e], ["HGETALL"]),
    "set": (lambda key, e: ["SADD", key, e], ["SMEMBERS"]),
    "list": (lambda key, e: ["RPUSH", key, e], ["LRANGE", 0, -1]),
    "zset": (lambda key, e: ["ZADD", key, len(e), e], ["ZRANGE", 0, -1, "WITHSCORES"]),
    "stream": (lambda key, e: ["XADD", key, "1-*", e, e], ["XRANGE", "-", "+"]),
}
OTHER_COMMANDS = """TYPE k; RENAME k k; RENAMENX k k; COPY k k; COPY k k REPLACE; COPY k k DB d;
    COPY k k DB d REPLACE; MOVE k d; SELECT d; EXISTS k k; EXPIREAT k 9000000000; PERSIST k;
    EXPIRETIME k; MGET k k k; GET k; STRLEN k; GETRANGE k 0 9; SETRANGE k 3 x; GETEX k PERSIST;
    SET k 1 NX GET; SET k 1 XX GET; SETNX k 1; MSETNX k 1 k 2; GETSET k 1; GETDEL k; INCR k;
    INCRBY k x; INCRBYFLOAT k x; LCS k absent; LCS absent k x; GETBIT k 1; SETBIT k 1 1; BITCOUNT k;
    BITCOUNT k x; BITPOS k 1 x; BITOP OR k k k; BITFIELD k; BITFIELD k SET u8 0 1; BITFIELD_RO k;
    PFADD k; PFCOUNT k; PFCOUNT k k; PFMERGE k k; DEL k; EXPIRE k -1"""


def draw(rng):
    name = rng.choice(list(TYPES))
    add, (read, *arguments) = TYPES[name]
    key = name if rng.randrange(5) else rng.choice(list(TYPES))
    if rng.randrange(10) < 7:
        return add(key, element(rng, 200))
    if rng.randrange(2):
        return [read, key, *arguments]
    choices = {"k": list(TYPES), "d": [0, 0, 0, 1]}
    return [rng.choice(choices.get(word, [word]))
            for word in rng.choice(OTHER_COMMANDS.split(";")).split()]


def agree(command, ours, theirs):
    width = {b"HGETALL": 2, b"SMEMBERS": 1}.get(command[0])
    return width and unordered(ours, width) == unordered(theirs, width)


@each_setting
def test_commands_on_keys_of_any_type_agree_with_redis(start_daemon, start_redis, setting):
    compare_type(start_daemon, start_redis, setting, draw, agree=agree,
                 is_safe=lambda command: False)


def fill(connection, name, key, elements):
    connection.pipeline([TYPES[name][0](key, b"element %d" % n) for n in range(elements)])


@pytest.fixture
def filled(start_daemon):
    """A daemon with a key of one element and one of 300 for each type, and a connection to it."""
    daemon = start_daemon(env=TINY_PAGES)
    with Connection(daemon.redis_port) as connection:
        for name in TYPES:
            fill(connection, name, f"small:{name}", 1)
            fill(connection, name, f"large:{name}", 300)
        yield daemon, connection


def test_scan_picks_keys_by_type(filled):
    _, connection = filled
    for name in TYPES:
        assert sorted(connection.scan("TYPE", name.upper(), "COUNT", 3)) == [
            f"large:{name}".encode(), f"small:{name}".encode()]
    assert connection.scan("TYPE", "other") == []


@pytest.mark.parametrize("option", ["--bigkeys", "--memkeys"])
def test_redis_cli_finds_the_largest_key_of_each_type(filled, option):
    done = subprocess.run(["redis-cli", "-h", "127.0.0.1", "-p", str(filled[0].redis_port), option],
                          capture_output=True, text=True, timeout=PATIENCE_S)
    assert (done.returncode, done.stderr) == (0, "")
    for name in TYPES:
        size = re.search(rf"Biggest +{name} found .*large:{name}.* has (\d+)", done.stdout)[1]
        assert int(size) >= (3000 if option == "--memkeys" else 300)


def test_encodings_are_those_of_redis(filled, start_redis):
    with Connection(start_redis("--hash-max-listpack-entries", "128")) as theirs:
        for name in TYPES:
            for key, elements in [(f"small:{name}", 1), (f"large:{name}", 300)]:
                fill(theirs, name, key, elements)
                assert filled[1]("OBJECT", "ENCODING", key) == theirs("OBJECT", "ENCODING", key)


@pytest.mark.parametrize("name", TYPES)
def test_a_key_past_the_transaction_limit_can_be_renamed_but_not_copied(start_daemon, name):
    add, (read, *arguments) = TYPES[name]
    with Connection(start_daemon("--max-disk", "32MiB").redis_port) as connection:
        size = 1000 if name == "string" else 20_000
        connection.pipeline([add("k", b"%d" % n + b"x" * size) for n in range(70)])
        before = connection(read, "k", *arguments)
        for command in [["COPY", "k", "copy"], ["MOVE", "k", 1]]:
            assert b"limit of 1024 KiB" in connection(*command).body
        connection("RENAME", "k", "renamed")
        assert connection.scan() == [b"renamed"]
        assert connection(read, "renamed", *arguments) == before

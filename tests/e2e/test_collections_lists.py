"""The list commands, held against Redis."""

import pytest

from resp import OK, Connection
from type_comparison import compare_type, each_setting, element

NAMES = ["LPUSH", "RPUSH", "LPUSHX", "RPUSHX", "LLEN", "LINDEX", "LRANGE", "LPOS", "LSET", "LTRIM",
         "LINSERT", "LREM", "LPOP", "RPOP", "LMPOP", "LMOVE", "RPOPLPUSH", "BLPOP", "BRPOP",
         "BLMPOP", "BLMOVE", "BRPOPLPUSH"]


def draw(rng):
    def key():
        return rng.choice(["a", "a", "a", "b", "b", "c", "text"])

    def value():
        return element(rng, rng.choice([4, 60]))

    def index():
        return rng.choice([0, -1, rng.randrange(-9, 9), rng.randrange(-200, 200)])

    def end():
        return rng.choice(["LEFT", "right"])

    def some(words):
        return words if rng.randrange(2) else []

    keys = [key() for _ in range(rng.randint(1, 3))]
    values = [value() for _ in range(rng.choice([1, 1, 3, 20]))]
    count = rng.choice([0, 1, 2, 5, 30])
    return rng.choice([
        *[[rng.choice(["LPUSH", "RPUSH"]), key(), *values]] * 5,
        [rng.choice(["LPUSHX", "RPUSHX"]), key(), *values],
        ["LLEN", key()],
        ["LINDEX", key(), index()],
        ["LRANGE", key(), index(), index()],
        ["LPOS", key(), value(), *some(["RANK", rng.randrange(-3, 4)]), *some(["COUNT", count]),
         *some(["MAXLEN", count * 3])],
        ["LSET", key(), index(), value()],
        ["LTRIM", key(), *([index(), index()] if rng.randrange(9) == 0 else [count, -2])],
        ["LINSERT", key(), rng.choice(["BEFORE", "after"]), value(), value()],
        ["LREM", key(), rng.randrange(-4, 5), value()],
        [rng.choice(["LPOP", "RPOP"]), key(), *some([count])],
        ["LMPOP", len(keys), *keys, end(), *some(["COUNT", count])],
        ["LMOVE", key(), key(), end(), end()],
        ["RPOPLPUSH", key(), key()],
        rng.choice([["SET", "text", 1], ["DEL", "c"], ["EXISTS", *keys], ["TYPE", key()],
                    ["EXPIRE", key(), 100_000], ["PERSIST", key()]]),
    ])


def is_safe(command):
    if command[0] == b"EXPIRE":
        return command[2:] == [b"100000"]
    return command[0] != b"LPOS" or command[3:5] != [b"RANK", b"%d" % -2 ** 63]


@each_setting
def test_lists_agree_with_redis(start_daemon, start_redis, setting):
    compare_type(start_daemon, start_redis, setting, draw, is_safe=is_safe)


@pytest.mark.parametrize("dialect", [2, 3])
def test_blocking_forms_agree_with_redis(connection, start_redis, dialect):
    def forms(key, timeout):
        return [["BLPOP", "none", key, timeout], ["BRPOP", key, "text", timeout],
                ["BLMOVE", key, "other", "LEFT", "RIGHT", timeout],
                ["BRPOPLPUSH", key, "text", timeout], ["BRPOPLPUSH", key, key, timeout],
                ["BLMPOP", timeout, 2, "none", key, "RIGHT", "COUNT", 2]]

    commands = [["SET", "text", 1], ["RPUSH", "list", *range(200)]]
    for timeout in [0, 1.5, "1e1", "0x10", -1, "-0.0001", "", "x", "nan", "inf", "-inf", " 1",
                    "1e15", "1e16", "1e30", 2 ** 63 - 1]:
        commands += forms("list", timeout)
    commands += [*forms("text", 0), ["BLPOP", "none", 0.002], ["BLMPOP", 0.002, 1, "none", "LEFT"],
                 ["BLMOVE", "none", "list", "LEFT", "LEFT", 0.002],
                 ["MULTI"], *forms("none", 0), ["EXEC"], ["LRANGE", "other", 0, -1],
                 ["BLMOVE", "list", "other", "UP", "LEFT", "x"], ["BLMPOP", "x", 0, "list", "LEFT"],
                 ["BLMPOP", "x", 2, "list", "LEFT"], ["BLMPOP", "x", 1, "list", "LEFT", "COUNT", 0],
                 ["CLIENT", "UNBLOCK", 999], ["CLIENT", "UNBLOCK", "x"],
                 ["CLIENT", "UNBLOCK", "x", "y"], ["CLIENT", "UNBLOCK", 1, "ERROR", "z"],
                 *(["COMMAND", "GETKEYS", *form] for form in forms("list", 0))]
    with Connection(start_redis()) as theirs:
        for each in (connection, theirs):
            each("HELLO", dialect)
        steps = zip(commands, connection.pipeline(commands), theirs.pipeline(commands))
        assert [step for step in steps if step[1] != step[2]] == []


def test_arity_and_key_positions_are_those_of_redis(connection, start_redis):
    def outline(server):
        return [[*info[:2], *info[3:6]] for info in server("COMMAND", "INFO", *NAMES)]

    with Connection(start_redis()) as theirs:
        assert outline(connection) == outline(theirs)


def test_a_long_list_survives_a_kill(daemon):
    elements = [b"%d" % number for number in range(40_000)]
    with Connection(daemon.redis_port) as connection:
        assert connection("RPUSH", "list", *elements) == len(elements)
        assert connection("LPOP", "list", 10_000) == elements[:10_000]
        assert connection("LTRIM", "list", 0, -5_001) == OK
    with Connection(daemon.restart().redis_port) as connection:
        assert connection("LRANGE", "list", 0, -1) == elements[10_000:35_000]
        assert connection("LINDEX", "list", 12_345) == b"22345"

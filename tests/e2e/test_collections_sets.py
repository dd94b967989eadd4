"""Hashes, sets, sorted sets and SORT, beside Debian's redis-server."""

import contextlib
import random

import pytest

from resp import NULL, NULL_ARRAY, OK, Connection, Typed
from type_comparison import TINY_PAGES, compare_type, each_setting, element, unordered
from wire import eventually

ROUNDS = 12
FLOATS = ["1", "-2", "0.1", "3e3", "0x10", "1e400", "inf", "-inf", " 1", "1e-320", "0"]
SCORES = [*range(-4, 9), 0.1, -2.5, 1e15, 1e-7, 1.7e308, "+inf", "-inf"]
ORDER_IS_FREE = {b"HGETALL": 2, b"HKEYS": 1, b"HVALS": 1, b"SMEMBERS": 1, b"SUNION": 1,
                 b"SINTER": 1, b"SDIFF": 1, b"SPOP": 1}
RANDOM = {b"HRANDFIELD", b"SRANDMEMBER", b"ZRANDMEMBER"}
SCANS = {b"HSCAN", b"SSCAN", b"ZSCAN"}


def body(reply):
    return reply.body if isinstance(reply, Typed) else reply


def shape(reply):
    """The types and sizes in a reply."""
    if isinstance(body(reply), list):
        return getattr(reply, "kind", None), [shape(each) for each in body(reply)]
    if isinstance(reply, Typed):
        return reply.kind if reply.kind == b"," else reply
    return type(reply)


def without_negative_zero(reply):
    """Whether Redis keeps the sign of a zero depends on the size of the sorted set."""
    if isinstance(reply, Typed):
        return Typed(reply.kind, without_negative_zero(reply.body))
    if isinstance(reply, list):
        return [without_negative_zero(each) for each in reply]
    return b"0" if reply == b"-0" else reply


def agree(command, ours, theirs):
    if command[0] in ORDER_IS_FREE:
        width = ORDER_IS_FREE[command[0]]
        return unordered(ours, width) == unordered(theirs, width)
    if command[0] in RANDOM:
        return shape(ours) == shape(theirs)
    ours, theirs = without_negative_zero(ours), without_negative_zero(theirs)
    if command[0] in SCANS and isinstance(ours, list) and isinstance(theirs, list):
        width = 1 if command[0] == b"SSCAN" else 2
        is_whole = command[2] == ours[0] == theirs[0] == b"0"
        return not is_whole or unordered(ours[1], width) == unordered(theirs[1], width)
    return ours == theirs


def is_safe(command):
    if command[0] == b"SPOP":
        return len(command) > 2  # No junk word is a count that takes only some.
    if command[0] in RANDOM and len(command) > 2:
        return len(command[2]) < 5 or command[2] == b"-9223372036854775808"
    if command[0].startswith(b"SORT") and b"BY" in command and b"set" in command:
        return False
    # Ranges of names are defined only among equal scores.
    return b"lex" not in command[1:2] or command[0] != b"ZADD"


class Words:
    """Draws the arguments of one command."""

    def __init__(self, rng, keys):
        self.rng, self.keys = rng, keys

    def key(self):
        return self.one("string", "absent") if self.rng.randrange(25) == 0 else self.one(*self.keys)

    def one(self, *choices):
        return self.rng.choice(choices)

    def maybe(self, *words):
        return words if self.rng.randrange(2) else ()

    def member(self):
        return element(self.rng, self.one(6, 150))

    def several(self, *draws, most=12):
        return [draw() for _ in range(self.rng.randint(1, most)) for draw in draws]

    def counted_keys(self):
        keys = self.several(self.key, most=3)
        return [len(keys), *keys]

    def count(self):
        return self.one(0, 1, 2, 5, 30, 200, -1, -7)

    def scan(self):
        return [self.key(), 0, "COUNT", self.one(1000, 1000, 3, 0),
                *self.maybe(*self.one(("MATCH", "*1*"), ("MATCH", "x*"), ("TYPE", "hash")))]

    def score(self):
        return self.one(*SCORES)

    def index(self):
        return self.one(0, -1, self.rng.randint(-5, 5), self.rng.randint(-120, 120))

    def score_bound(self):
        return self.one("", "(") + str(self.one(*SCORES, "", " 2", "1e400"))

    def name_bound(self):
        return self.one(b"-", b"+", b"[", b"[" + self.member(), b"(" + self.member())

    def limit(self):
        return self.maybe("LIMIT", self.one(0, 1, 9, -1), self.count())

    def range(self):
        """What ZRANGE takes."""
        return self.one(
            [self.key(), self.index(), self.index()],
            [self.key(), self.score_bound(), self.score_bound(), "BYSCORE", *self.limit()],
            ["lex", self.name_bound(), self.name_bound(), "BYLEX", *self.limit()],
        ) + [*self.maybe("REV")]

    def weighted_keys(self):
        keys = self.counted_keys()
        weights = [self.one(1, 2, -1, 0, 0.3, "inf") for _ in keys[1:]]
        return [*keys, *self.maybe("WEIGHTS", *weights),
                *self.maybe("AGGREGATE", self.one("SUM", "MIN", "max"))]

    def multi_pop(self):
        return [*self.counted_keys(), self.one("MIN", "max"), *self.maybe("COUNT", self.count())]

    def any_type(self):
        return self.one(["TYPE", self.key()], ["DEL", self.key()], ["SET", "string", 1],
                        ["DEL", "absent"])


def draw_hash_command(rng):
    w = Words(rng, ["a", "b", "c"])
    return rng.choice([
        lambda: [w.one("HSET", "HMSET"), w.key(), *w.several(w.member, w.member)],
        lambda: [w.one("HSET", "HSETNX"), w.key(), w.member(), w.one(w.member(), *FLOATS)],
        lambda: ["HINCRBY", w.key(), w.member(), w.one(1, -5, 2**62, 2**63 - 1)],
        lambda: ["HINCRBYFLOAT", w.key(), w.member(), w.one(*FLOATS)],
        lambda: [w.one("HDEL", "HMGET"), w.key(), *w.several(w.member, most=30)],
        lambda: [w.one("HGET", "HEXISTS", "HSTRLEN"), w.key(), w.member()],
        lambda: [w.one("HLEN", "HKEYS", "HVALS", "HGETALL"), w.key()],
        lambda: ["HRANDFIELD", w.key(), *w.maybe(w.count(), *w.maybe("WITHVALUES"))],
        lambda: ["HSCAN", *w.scan()],
        w.any_type,
    ])()


def draw_set_command(rng):
    w = Words(rng, ["a", "b", "c", "d"])
    return rng.choice([
        *[lambda: ["SADD", w.key(), *w.several(w.member, most=40)]] * 2,
        lambda: [w.one("SREM", "SMISMEMBER"), w.key(), *w.several(w.member, most=30)],
        lambda: ["SISMEMBER", w.key(), w.member()],
        lambda: ["SMOVE", w.key(), w.key(), w.member()],
        lambda: [w.one("SCARD", "SMEMBERS"), w.key()],
        lambda: w.one(["SPOP", w.key(), w.one(0, 0, -1, 1000)], ["SPOP", "never written"]),
        lambda: ["SRANDMEMBER", w.key(), *w.maybe(w.count())],
        lambda: [w.one("SUNION", "SINTER", "SDIFF"), *w.several(w.key, most=3)],
        lambda: [w.one("SUNIONSTORE", "SINTERSTORE", "SDIFFSTORE"), w.key(),
                 *w.several(w.key, most=3)],
        lambda: ["SINTERCARD", *w.counted_keys(), *w.maybe("LIMIT", w.count())],
        lambda: ["SSCAN", *w.scan()],
        w.any_type,
    ])()


def draw_sorted_set_command(rng):
    w = Words(rng, ["a", "b", "c"] * 4 + ["set"])
    return rng.choice([
        *[lambda: ["ZADD", w.key(), *w.several(w.score, w.member, most=30)]] * 3,
        lambda: ["ZADD", w.key(), *w.several(lambda: w.one(*"NX XX GT LT CH INCR".split()), most=3),
                 *w.several(w.score, w.member, most=2)],
        lambda: ["ZADD", "lex", *w.several(lambda: 7, w.member)],
        lambda: ["SADD", "set", *w.several(w.member)],
        lambda: ["ZINCRBY", w.key(), w.one(*FLOATS), w.member()],
        lambda: [w.one("ZREM", "ZMSCORE"), w.key(), *w.several(w.member)],
        lambda: [w.one("ZSCORE", "ZRANK", "ZREVRANK"), w.key(), w.member()],
        lambda: ["ZCARD", w.key()],
        lambda: [w.one("ZCOUNT", "ZREMRANGEBYSCORE"), w.key(), w.score_bound(), w.score_bound()],
        lambda: [w.one("ZLEXCOUNT", "ZREMRANGEBYLEX"), "lex", w.name_bound(), w.name_bound()],
        lambda: [w.one("ZREVRANGE", "ZREMRANGEBYRANK"), w.key(), w.index(), w.index()],
        *[lambda: ["ZRANGE", *w.range(), *w.maybe("WITHSCORES")]] * 2,
        lambda: ["ZRANGESTORE", w.key(), *w.range()],
        lambda: [w.one("ZRANGEBYSCORE", "ZREVRANGEBYSCORE"), w.key(), w.score_bound(),
                 w.score_bound(), *w.maybe("WITHSCORES"), *w.limit()],
        lambda: [w.one("ZRANGEBYLEX", "ZREVRANGEBYLEX"), "lex", w.name_bound(), w.name_bound(),
                 *w.limit()],
        lambda: [w.one("ZPOPMIN", "ZPOPMAX"), w.key(), *w.maybe(w.count())],
        lambda: ["ZMPOP", *w.multi_pop()],
        lambda: ["ZRANDMEMBER", w.key(), *w.maybe(w.count(), *w.maybe("WITHSCORES"))],
        lambda: [w.one("ZUNION", "ZINTER"), *w.weighted_keys(), *w.maybe("WITHSCORES")],
        lambda: [w.one("ZUNIONSTORE", "ZINTERSTORE"), w.key(), *w.weighted_keys()],
        lambda: w.one(["ZDIFF", *w.counted_keys(), *w.maybe("WITHSCORES")],
                      ["ZDIFFSTORE", w.key(), *w.counted_keys()]),
        lambda: ["ZINTERCARD", *w.counted_keys(), *w.maybe("LIMIT", w.count())],
        lambda: ["ZSCAN", *w.scan()],
        w.any_type,
    ])()


def draw_sort_command(rng):
    w = Words(rng, ["list", "set", "zset"])
    number = rng.randrange(40)
    key = w.one(*w.keys)
    # Equal weights leave the order to Redis's own structures, unless they are numbers.
    order = w.one([], ["ALPHA"], ["BY", "w:*"], ["BY", "h:*->f"], ["BY", "*", "ALPHA"],
                  ["BY", "w:*", "ALPHA"], ["BY", "nosort"])
    limit = w.limit()
    if "BY" in order and "ALPHA" in order:
        key, limit = "list", []
    stores = ["STORE", "out"] if "nosort" in order and key == "set" else w.maybe("STORE", "out")
    gets = [word for _ in range(rng.randrange(3))
            for word in ("GET", w.one("#", "w:*", "h:*->f", "h:*->", "h:*", "w:*->f", "string"))]
    return rng.choice([
        lambda: w.one(["RPUSH", "list", number], ["SADD", "set", number],
                      ["ZADD", "zset", w.score(), number]),
        lambda: w.one(["SET", f"w:{number}", w.one(*range(9), "", 2.5, "-inf")],
                      ["HSET", f"h:{number}", "f", rng.randrange(9)]),
        lambda: [w.one("SORT", "SORT", "SORT_RO"), key, *order, *limit, *gets,
                 *w.maybe(w.one("ASC", "DESC")), *stores],
        lambda: w.one(["LRANGE", "out", 0, -1], ["SORT", w.one("absent", "w:1"), "STORE", "out"],
                      ["SORT", "list", "LIMIT", 0, 9, "STORE", "list"], ["SORT", "out"]),
    ])()


@each_setting
@pytest.mark.parametrize(
    "draw", [draw_hash_command, draw_set_command, draw_sorted_set_command, draw_sort_command],
    ids=["hashes", "sets", "sorted sets", "SORT"])
def test_random_commands_agree_with_redis(start_daemon, start_redis, setting, draw):
    compare_type(start_daemon, start_redis, setting, draw, agree=agree, is_safe=is_safe,
                 rounds=ROUNDS)


@pytest.mark.parametrize("dialect", [2, 3])
def test_blocking_pops_that_cannot_wait_agree_with_redis(connection, start_redis, dialect):
    rng = random.Random(dialect)
    w = Words(rng, ["a", "b", "c"])
    commands = [["SET", "string", 1], ["MULTI"]]
    for _ in range(500):
        timeout = w.one(0, 0, 0.5, 1, -1, "x")
        command = w.one(["ZADD", w.key(), *w.several(w.score, w.member, most=3)],
                        [w.one("BZPOPMIN", "BZPOPMAX"), *w.several(w.key, most=2), timeout],
                        ["BZMPOP", timeout, *w.multi_pop()])
        commands.append(command if rng.randrange(9) else [*command, "x"])
    with Connection(start_redis()) as theirs:
        for each in (connection, theirs):
            each("HELLO", dialect)
            each.pipeline(commands)
        assert connection("EXEC") == theirs("EXEC")


@pytest.mark.parametrize("write", [
    ["ZADD", "z", 1, "a", 2, "b", 3, "c"], ["ZUNIONSTORE", "z", 1, "source"],
    ["ZRANGESTORE", "z", "source", 0, -1], ["RENAME", "source", "z"]], ids=lambda words: words[0])
def test_any_write_that_makes_a_sorted_set_serves_its_waiters_in_order(daemon, connection, write):
    connection("ZADD", "source", 1, "a", 2, "b", 3, "c")
    pops = [["BZPOPMAX", "other", "z", 0], ["BZPOPMIN", "z", 0],
            ["BZMPOP", 0, 2, "other", "z", "MIN", "COUNT", 5]]
    with contextlib.ExitStack() as stack:
        waiters = [stack.enter_context(Connection(daemon.redis_port)) for _ in pops]
        for blocked, (waiter, pop) in enumerate(zip(waiters, pops), 1):
            waiter.send([pop])
            eventually(lambda: int(connection.info()["blocked_clients"]) == blocked)
        connection.pipeline([["SET", "other", "a string"], write])
        assert [waiter.read() for waiter in waiters] == [
            [b"z", b"c", b"3"], [b"z", b"a", b"1"], [b"z", [[b"b", b"2"]]]]
    assert connection("BZPOPMIN", "z", 0.01) == NULL_ARRAY


def test_getkeys_finds_the_destination_of_a_store(connection):
    assert connection("COMMAND", "GETKEYS", "ZUNIONSTORE", "to", 2, "a", "b", "WEIGHTS", 1, 2) == [
        b"to", b"a", b"b"]
    assert connection("COMMAND", "GETKEYS", "SORT", "a", "GET", "store", "STORE", "to") == [
        b"a", b"to"]


@pytest.fixture
def paged(start_daemon):
    with Connection(start_daemon("--sync", "everysec", env=TINY_PAGES).redis_port) as opened:
        yield opened


def fill(connection, letter, members):
    """Makes a hash, a set or a sorted set under the key `letter`."""
    words = members if letter == "S" else [word for member in members for word in (member, member)]
    assert connection("HSET" if letter == "H" else letter + "ADD", letter, *words) == len(members)


def numbers(*bounds):
    return [b"%d" % number for number in range(*bounds)]


@pytest.mark.parametrize("letter, command", [
    ("H", "HRANDFIELD"), ("S", "SRANDMEMBER"), ("Z", "ZRANDMEMBER")])
def test_random_members_reach_all_and_repeat_only_if_asked(paged, letter, command):
    members = numbers(40)
    fill(paged, letter, members)
    for count in (5, 20, 39):
        samples = paged.pipeline([[command, letter, count]] * 400)
        assert all(len(set(sample)) == count for sample in samples)
        assert set().union(*samples) == set(members)
    assert set(paged(command, letter, -3000)) == set(members)
    assert b"over its limit of 4194304 elements" in paged(command, letter, -2**62).body


@pytest.mark.parametrize("letter", "HSZ")
def test_a_scan_in_small_steps_gives_each_member_once(paged, letter):
    fill(paged, letter, numbers(500))
    cursor, found = paged(letter + "SCAN", letter, 0)
    assert len(found) < 100
    while cursor != b"0":
        cursor, more = paged(letter + "SCAN", letter, cursor)
        found += more
    assert sorted(found) == sorted(numbers(500) * (1 if letter == "S" else 2))


def test_spop_takes_what_it_answers(paged):
    left = set(numbers(300))
    fill(paged, "S", list(left))
    rng = random.Random(1)
    while left:
        count = rng.choice([None, 1, 7, 90])
        popped = [paged("SPOP", "S")] if count is None else paged("SPOP", "S", count)
        assert len(set(popped) & left) == len(popped) == min(count or 1, len(left))
        left -= set(popped)
        assert set(paged("SMEMBERS", "S")) == left
    assert paged.pipeline([["EXISTS", "S"], ["SPOP", "S"], ["SPOP", "S", 2]]) == [0, NULL, []]


def test_a_large_store_may_replace_its_own_source(paged):
    fill(paged, "S", numbers(3000))
    fill(paged, "Z", numbers(2000, 4000))
    assert paged.pipeline([
        ["EXPIRE", "Z", 1000], ["ZUNIONSTORE", "Z", 2, "Z", "S"], ["TTL", "Z"],
        ["ZMSCORE", "Z", 0, 2500, 3500], ["ZRANGESTORE", "Z", "Z", 1000, -1], ["ZRANK", "Z", 3999],
        ["SUNIONSTORE", "S", "S", "S"], ["SDIFFSTORE", "S", "S", "S"], ["EXISTS", "S"],
    ]) == [1, 4000, -1, [b"1", b"2501", b"3500"], 3000, 2999, 3000, 0, 0]


def test_a_write_that_changes_nothing_leaves_a_watch_alone(paged):
    for letter in "HSZ":
        fill(paged, letter, numbers(100))
    assert paged.pipeline([
        ["WATCH", *"HSZ"], ["HSETNX", "H", 1, 2], ["HDEL", "H", "x"], ["SADD", "S", 1],
        ["SPOP", "S", 0], ["ZADD", "Z", 1, 1], ["ZREMRANGEBYSCORE", "Z", 500, 600], ["MULTI"],
        ["EXEC"],
    ]) == [OK, 0, 0, 0, [], 0, 0, OK, []]

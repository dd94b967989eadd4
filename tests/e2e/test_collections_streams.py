"""Streams and their consumer groups."""

import time

import pytest
import redis

from resp import NULL_ARRAY, OK, Connection, Typed, error
from type_comparison import TINY_PAGES, compare_type, each_setting, element
from wire import eventually

LAST = 2**64 - 1
HOUR_MS = 3_600_000
# With one entry to a node, Redis trims as exactly as oneseek does.
EXACT_TRIMMING = ("--stream-node-max-entries", "1")


class StreamCommands:
    """Draws commands whose outcome does not depend on the time, apart from the times they show."""

    def __init__(self):
        self.ms = 1

    def __call__(self, rng):
        def maybe(*words, odds=3):
            return list(words) if rng.randrange(odds) == 0 else []

        def some_id():
            if rng.randrange(40) == 0:
                return rng.choice(["0", "0-0", "-", "+", "$", ">", "1-", f"{LAST + 1}", "1-2-3"])
            ms = max(self.ms - int(rng.expovariate(1 / 40)), 0)
            return rng.choice([f"{ms}", f"{ms}-0", f"{ms}-0", f"{ms}-1"])

        def bound(extreme):
            odd = rng.choice(["(0-0", f"({LAST}-{LAST}", f"({self.ms}-{LAST}", "(", "(-"])
            return rng.choice([extreme] * 8 + [some_id(), f"({some_id()}"] * 3 + [odd])

        def some_key():
            return rng.choice(["a"] * 12 + ["b"] * 4 + ["c", "text"])

        def trimming():
            gentle = [("MAXLEN", rng.randrange(50, 300)), ("MINID", max(self.ms - 200, 0))]
            harsh = [("MAXLEN", rng.randrange(-1, 4)), ("MINID", some_id())]
            threshold = rng.choice(gentle if key == "a" else harsh)
            exactness = rng.choice([[], ["="], ["~"], ["~"]])
            limit = maybe("LIMIT", rng.randrange(9), odds=1 if exactness == ["~"] else 10)
            return [threshold[0], *exactness, threshold[1], *limit]

        def xadd():
            self.ms += rng.randrange(2)
            new_id = rng.choice([f"{self.ms}-*"] * 6 + [self.ms, some_id()])
            fields = [element(rng, 50) for _ in range(2 * rng.randint(1, 3))]
            return ["XADD", key, *maybe("NOMKSTREAM", odds=9), *maybe(*trimming(), odds=9), new_id,
                    *fields]

        def streams(usual):
            keys = [some_key() for _ in range(rng.choice([1, 1, 2, 3]))]
            return ["STREAMS", *keys, *(rng.choice([*usual, some_id()]) for _ in keys)]

        key = some_key()
        group = rng.choice(["g", "g", "g", "h", "long" * 70])
        consumer = element(rng, 7)
        ids = [some_id() for _ in range(rng.randint(1, 8))]
        count = maybe("COUNT", rng.randrange(-1, 12), odds=2)
        min_idle = rng.choice([0, 0, -1, HOUR_MS])
        entries_read = maybe("ENTRIESREAD", rng.randrange(-2, 50))
        claim_options = [
            *maybe("FORCE"), *maybe("JUSTID"), *maybe("RETRYCOUNT", rng.randrange(-1, 5)),
            *maybe("IDLE", rng.choice([-5, 2 * HOUR_MS])), *maybe("TIME", rng.choice([5, 2**62])),
            *maybe("LASTID", some_id(), odds=9)]
        weighted = [
            (25, xadd()),
            (1, ["XLEN", key]),
            (3, ["XRANGE", key, bound("-"), bound("+"), *count]),
            (3, ["XREVRANGE", key, bound("+"), bound("-"), *count]),
            (2, ["XDEL", key, *ids]),
            (1, ["XTRIM", key, *trimming()]),
            (1, ["XSETID", key, rng.choice([self.ms + 1, some_id()]),
                 *maybe("ENTRIESADDED", rng.randrange(-1, 300)), *maybe("MAXDELETEDID", ids[0])]),
            (3, ["XREAD", *count, *maybe("NOACK", odds=30), *streams(["$", "0"])]),
            (12, ["XREADGROUP", "GROUP", group, consumer, *count, *maybe("NOACK", odds=6),
                  *streams([">", ">", ">", "0"])]),
            (3, ["XGROUP", "CREATE", key, group, rng.choice(["$", "0", ids[0]]), *maybe("MKSTREAM"),
                 *entries_read]),
            (1, ["XGROUP", "SETID", key, group, rng.choice(["$", "0", ids[0]]), *entries_read]),
            (0.3, ["XGROUP", "DESTROY", key, group]),
            (2, ["XGROUP", rng.choice(["CREATECONSUMER", "DELCONSUMER"]), key, group, consumer]),
            (4, ["XACK", key, group, *ids]),
            (2, ["XPENDING", key, group]),
            (3, ["XPENDING", key, group, *maybe("IDLE", min_idle), bound("-"), bound("+"),
                 rng.randrange(-1, 30), *maybe(consumer)]),
            (4, ["XCLAIM", key, group, consumer, min_idle, *ids, *claim_options]),
            (3, ["XAUTOCLAIM", key, group, consumer, min_idle, bound("-"), *count,
                 *maybe("JUSTID")]),
            (3, ["XINFO", "STREAM", key, *maybe("FULL", *count, odds=2)]),
            (4, ["XINFO", "GROUPS", key]),
            (1, ["XINFO", "CONSUMERS", key, group]),
            (0.5, ["SET", "text", "x"]),
            (0.5, ["DEL", rng.choice(["b", "c", "c"])]),
        ]
        weights, commands = zip(*weighted)
        return rng.choices(commands, weights)[0]


def is_safe(command):
    """False if a spoiled command would end the growth of a stream, or depend on a few ms."""
    if command[0] in (b"XADD", b"XSETID") and b"%d" % (2**63 - 1) in command:
        return False
    has_min_idle = command[0] in (b"XCLAIM", b"XAUTOCLAIM") or b"IDLE" in command
    min_idle = b"".join(command[4:5])
    return not (has_min_idle and min_idle.isdigit() and 0 < int(min_idle) < HOUR_MS)


def agree_but_for_times(command, ours, theirs, name=None):
    if isinstance(ours, Typed) and isinstance(theirs, Typed) and ours.kind == theirs.kind == b"%":
        ours, theirs = ours.body, theirs.body
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        # A pending entry starts with its ID, and its time is the last figure but one.
        is_pending = len(ours) in (3, 4) and isinstance(ours[0], bytes) and b"-" in ours[0]
        names = [None] * (len(ours) - 2) + [b"idle", None] if is_pending else [None, *ours]
        return all(agree_but_for_times(command, *each) for each in zip(ours, theirs, names))
    if command[0] in (b"XINFO", b"XPENDING") and isinstance(ours, int) and isinstance(theirs, int):
        if name in (b"radix-tree-keys", b"radix-tree-nodes"):
            return ours == 0
        if name in (b"idle", b"seen-time"):
            return abs(ours - theirs) < HOUR_MS / 10
    return ours == theirs


@each_setting
def test_random_commands_get_the_replies_of_redis(start_daemon, start_redis, setting):
    compare_type(start_daemon, start_redis, setting, StreamCommands(), agree=agree_but_for_times,
                 is_safe=is_safe, redis_flags=EXACT_TRIMMING, rounds=12)


@pytest.fixture
def port(start_daemon):
    return start_daemon("--sync", "everysec", env=TINY_PAGES).redis_port


def test_the_ends_of_the_ids_and_the_key_positions_are_those_of_redis(port, start_redis):
    commands = [line.split() for line in f"""
        XADD s 0-* f v; XADD s 5-{LAST} f v; XADD s 5-1-* f v; XADD s -* f v
        XADD s {LAST - 1}-{LAST} f v; XADD s * f v; XADD s * f v; XADD s {LAST}-{LAST} f v
        XADD s * f v; XADD s 1 f v; XREAD STREAMS s {LAST}-{LAST}; XRANGE s (5-{LAST} +
        XGROUP CREATE s g 0; XREADGROUP GROUP g c STREAMS s {LAST}-{LAST}
        XREADGROUP GROUP g c STREAMS s >; XREADGROUP GROUP g c STREAMS s 0
        XAUTOCLAIM s g d 0 0 JUSTID; XAUTOCLAIM s g d 0 0 COUNT {2**59}; XGROUP SETID s g +
        XGROUP CREATE s h 0 MKSTREAM MKSTREAM MKSTREAM MKSTREAM; XINFO GROUPS s
        XTRIM s MAXLEN 1 MINID 1; XTRIM s LIMIT 1; XTRIM s LIMIT 0; XREAD BLOCK -1 STREAMS s 0
        XREAD BLOCK 0.5 STREAMS s 0; XREAD GROUP g c STREAMS s 0
        XREADGROUP COUNT 1 NOACK STREAMS s 0
        XREAD BLOCK 1 STREAMS s $; MULTI; XREAD BLOCK 0 STREAMS s $; EXEC
        COMMAND GETKEYS XREAD COUNT 1 STREAMS a b 0 0; COMMAND GETKEYS XINFO STREAM s
        COMMAND GETKEYS XREADGROUP GROUP streams c NOACK STREAMS a 0
        """.strip().replace("\n", ";").split(";")]
    with Connection(port) as ours, Connection(start_redis()) as theirs:
        for command in commands:
            assert ours(*command) == theirs(*command), command


def test_redis_py_follows_a_job_from_its_making_to_its_acknowledgement(port):
    with redis.Redis(port=port, decode_responses=True) as client:
        before_ms = time.time_ns() // 10**6
        first, second = (client.xadd("jobs", {"n": n}) for n in (1, 2))
        assert before_ms <= int(first.split("-")[0]) <= time.time_ns() // 10**6
        assert client.xgroup_create("jobs", "workers", "0")
        job = (first, {"n": "1"})
        assert client.xreadgroup("workers", "ann", {"jobs": ">"}, count=1) == [["jobs", [job]]]
        assert client.xautoclaim("jobs", "workers", "bob", 0)[:2] == ["0-0", [job]]
        assert client.xpending("jobs", "workers")["consumers"] == [{"name": "bob", "pending": 1}]
        assert client.xpending_range("jobs", "workers", "-", "+", 9)[0]["times_delivered"] == 2

        info = client.xinfo_stream("jobs")
        assert (info["length"], info["first-entry"], info["last-entry"][0]) == (2, job, second)
        full = client.xinfo_stream("jobs", full=True)
        assert list(full["entries"]) == [first, second] and full["groups"][0]["pel-count"] == 1
        assert client.xinfo_groups("jobs")[0]["lag"] == 1
        assert [each["pending"] for each in client.xinfo_consumers("jobs", "workers")] == [0, 1]
        assert client.xack("jobs", "workers", first) == 1


def test_a_copy_has_all_the_state_of_a_large_stream(port):
    with Connection(port) as client:
        client.pipeline([["XADD", "s", ms, "f", "v"] for ms in range(1, 501)])
        client.pipeline([["XGROUP", "CREATE", "s", "g", 0], ["XDEL", "s", 7]])
        client("XREADGROUP", "GROUP", "g", "ann", "COUNT", 400, "STREAMS", "s", ">")
        assert client("XAUTOCLAIM", "s", "g", "bob", 0, "-", "COUNT", 150)[0] == b"152-0"
        assert client("COPY", "s", "t") == 1
        original, copy = (client("XINFO", "STREAM", key, "FULL", "COUNT", 0) for key in "st")
        assert copy == original
        assert client("XGROUP", "DELCONSUMER", "t", "g", "ann") == 250


def test_approximate_trimming_drops_10000_entries_at_most(start_daemon):
    with Connection(start_daemon("--sync", "everysec").redis_port) as client:
        client.pipeline([["XADD", "s", "*", "f", "v"]] * 10_010)
        assert client("XTRIM", "s", "MAXLEN", "~", 3) == 10_000
        assert client("XTRIM", "s", "MAXLEN", "~", 3) == 7


def test_entries_whose_reply_is_too_large_are_not_delivered(start_daemon):
    daemon = start_daemon("--sync", "everysec", "--client-memory", "4MiB")
    with Connection(daemon.redis_port) as client:
        for _ in range(24):
            client("XADD", "s", "*", "f", "v" * 2**18)
        assert client("XGROUP", "CREATE", "s", "g", 0) == OK
        before = client("XINFO", "GROUPS", "s")
        assert client("XREADGROUP", "GROUP", "g", "c", "STREAMS", "s", ">").kind == b"-"
        assert client("XINFO", "GROUPS", "s") == before


def block(connection, observer, *command):
    """Returns once the command waits."""
    blocked = int(observer.info()["blocked_clients"])
    connection.send([command])
    eventually(lambda: int(observer.info()["blocked_clients"]) == blocked + 1)


def one_entry(entry_id):
    return [[b"s", [[entry_id, [b"f", b"v"]]]]]


def test_every_blocked_reader_gets_the_entry_after_the_last_that_there_was(port):
    with Connection(port) as writer, Connection(port) as one, Connection(port) as other:
        writer("XADD", "s", 1, "f", "v")
        for reader in (one, other):
            block(reader, writer, "XREAD", "BLOCK", 0, "STREAMS", "absent", "s", "$", "$")
        writer.pipeline([["SET", "absent", "x"], ["XDEL", "s", 1], ["XADD", "s", 2, "f", "v"]])
        assert one.read() == other.read() == one_entry(b"2-0")
        assert one("XREAD", "BLOCK", 1, "STREAMS", "s", "$") == NULL_ARRAY


def test_blocked_consumers_share_the_entries_of_their_group_in_order_of_arrival(port):
    with Connection(port) as writer, Connection(port) as ann, Connection(port) as bob, \
            Connection(port) as auditor:
        for group in ("workers", "audit"):
            writer("XGROUP", "CREATE", "s", group, "$", "MKSTREAM")
        for reader, *names in [(ann, "workers", "ann"), (bob, "workers", "bob"),
                               (auditor, "audit", "cy")]:
            block(reader, writer, "XREADGROUP", "GROUP", *names, "BLOCK", 0, "STREAMS", "s", ">")
        writer("XADD", "s", 1, "f", "v")
        assert ann.read() == auditor.read() == one_entry(b"1-0")
        writer("XADD", "s", 2, "f", "v")
        assert bob.read() == one_entry(b"2-0")
        assert writer("XPENDING", "s", "workers")[3] == [[b"ann", b"1"], [b"bob", b"1"]]


@pytest.mark.parametrize("change, reply", [
    ("XGROUP SETID s g 0", one_entry(b"1-0")),
    ("XGROUP DESTROY s g",
     error("NOGROUP the consumer group this client was blocked on no longer exists")),
    ("DEL s", error("UNBLOCKED the stream key no longer exists")),
    ("SET s x", error("UNBLOCKED the stream key no longer exists")),
    ("FLUSHALL", error("UNBLOCKED the stream key no longer exists"))])
def test_a_blocked_consumer_hears_of_a_change_to_its_group(port, change, reply):
    with Connection(port) as writer, Connection(port) as reader:
        writer.pipeline([["XADD", "s", 1, "f", "v"], ["XGROUP", "CREATE", "s", "g", "$"]])
        block(reader, writer, "XREADGROUP", "GROUP", "g", "c", "BLOCK", 0, "STREAMS", "s", ">")
        writer(*change.split())
        assert reader.read() == reply

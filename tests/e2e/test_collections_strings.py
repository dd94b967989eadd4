"""Strings that are edited in place, bitmaps and HyperLogLogs."""

import random

import pytest

from resp import OK, Connection, error
from type_comparison import TINY_PAGES, compare_type, each_setting
from wire import KIB, MIB

SPARSE_HEADER = b"HYLL\1\0\0\0" + bytes(7) + b"\x80"
DENSE_HEADER = b"HYLL\0\0\0\0" + bytes(7) + b"\x80"


def draw_bitmap_command(rng):
    def key():
        return f"bits{rng.randrange(5)}"

    def offset(unit=1):
        return rng.randrange(rng.choice([3, 100, 700, 9000]) * unit)

    def indexes():
        return [offset(rng.choice([1, 8])) * rng.choice([1, -1]) for _ in range(2)]

    def value():
        size = rng.choice([0, 1, 9, 70, 300, 2500])
        return rng.choice([bytes(size), b"\xff" * size, rng.randbytes(size)])

    def field(action):
        kind = rng.choice("iu") + str(rng.choice([1, 5, 8, 33, 63, 64, rng.randrange(66)]))
        number = rng.randint(-2**62, 2**63 - 1) >> rng.choice([0, 0, 30, 55, 61])
        overflow = ["OVERFLOW", rng.choice(["WRAP", "sat", "FAIL"])] * rng.randrange(2)
        place = rng.choice([offset(8), f"#{offset() // 8}"])
        return [*overflow, action, kind, place, *[number] * (action != "GET")]

    def fields(actions):
        return [word for _ in range(rng.randrange(5)) for word in field(rng.choice(actions))]

    unit = rng.choice([[], ["BIT"], ["byte"]])
    return rng.choice([
        lambda: ["SET", key(), value()], lambda: ["APPEND", key(), value()],
        lambda: ["SETRANGE", key(), offset(), value()], lambda: ["GETRANGE", key(), *indexes()],
        lambda: [rng.choice(["GET", "STRLEN", "DEL", "TYPE", "BITCOUNT", "EXPIRETIME"]), key()],
        lambda: [rng.choice(["MGET", "RENAME", "COPY"]), key(), key()],
        lambda: ["EXPIREAT", key(), 2**33], lambda: ["GET", key()],
        lambda: ["GETBIT", key(), offset(8)], lambda: ["SETBIT", key(), offset(8), offset() % 2],
        lambda: ["BITCOUNT", key(), *indexes(), *unit],
        lambda: ["BITPOS", key(), rng.randrange(2), *[*indexes(), *unit][:rng.randrange(5)]],
        lambda: ["BITOP", rng.choice(["AND", "or", "XOR", "NOT"]),
                 *[key() for _ in range(rng.choice([2, 2, 3, 4]))]],
        lambda: ["BITFIELD", key(), *fields(["GET", "SET", "INCRBY"])],
        lambda: ["BITFIELD_RO", key(), *fields(["GET"] * 9 + ["SET"])],
    ])()


def redis_computes_it_right(command):
    """Redis's own arithmetic overflows on the ends of 64 bits."""
    return command[0] != b"BITFIELD" or b"-9223372036854775808" not in command


@each_setting
def test_bitmap_commands_agree_with_redis(start_daemon, start_redis, setting):
    compare_type(start_daemon, start_redis, setting, draw_bitmap_command, rounds=16,
                 is_safe=redis_computes_it_right)


def draw_hyperloglog_command(rng):
    keys = [f"counter{rng.randrange(8)}" for _ in range(rng.choice([1, 1, 2, 3]))]
    elements = [rng.randbytes(rng.randrange(20)) for _ in range(rng.choice([0, 1, 3, 30, 200]))]
    return rng.choice([
        *[["PFADD", keys[0], *elements]] * 6, *[["PFCOUNT", *keys], ["GET", keys[0]]] * 4,
        ["PFMERGE", *keys], ["DEL", keys[0]], ["EXPIREAT", keys[0], 2**33], ["EXPIRETIME", keys[0]],
        rng.choice([["APPEND", keys[0], ""], ["SET", keys[0], "text"], ["COPY", *keys, "REPLACE"]]),
    ])


@each_setting
def test_hyperloglog_commands_agree_with_redis(start_daemon, start_redis, setting):
    compare_type(start_daemon, start_redis, setting, draw_hyperloglog_command, rounds=3)


@pytest.fixture
def both(connection, start_redis):
    """both(commands) returns the replies, which must be those of Redis."""
    with Connection(start_redis()) as theirs:
        def run(commands):
            replies = connection.pipeline(commands)
            for command, ours, expected in zip(commands, replies, theirs.pipeline(commands)):
                assert ours == expected, str(command)[:200]
            return replies
        yield run


def test_a_hyperloglog_has_the_bytes_of_redis_as_it_grows(both):
    for start in range(0, 2400, 8):
        both([["PFADD", "k", *range(start, start + 8)], ["GET", "k"]])
    *_, count, dense = both([["PFADD", "k", *range(50_000)], ["PFCOUNT", "k"], ["GET", "k"]])
    assert abs(count - 50_000) < 1200 and len(dense) == 12304


def test_hyperloglogs_that_were_stored_by_set_count_as_in_redis(both):
    rng = random.Random(1)

    def dense(ranks):
        bits = "".join(f"{rng.choice(ranks):06b}" for _ in range(16384))
        return DENSE_HEADER + int(bits, 2).to_bytes(12288, "little")

    # Runs that could be joined, and more of them than Redis would leave sparse.
    crowded = bytes(rng.choice([0, 0x80, 0x80, 0x84]) for _ in range(16384))
    values = [dense(range(3)), dense(range(30)), dense([20] + [51] * 50), dense(range(64)),
              SPARSE_HEADER + crowded, SPARSE_HEADER + b"\x3f" * 256,
              SPARSE_HEADER + b"\xff\x7f\xfb", b"HYLL\1abc" + bytes([7, *[0] * 7]) + b"\x7f\xff"]
    for value in values:
        both([["SET", "k", value], ["PFCOUNT", "k"], ["PFMERGE", "k"], ["GET", "k"],
              *[["PFADD", "k", n] for n in range(20)], ["GET", "k"], ["PFCOUNT", "k"],
              ["DEL", "copy"], ["PFMERGE", "copy", "k"], ["GET", "copy"]])


@pytest.mark.parametrize("prefix, values", [
    (b"WRONGTYPE", [b"", SPARSE_HEADER[:15], b"HYLX" + SPARSE_HEADER[4:] + b"\x7f\xff",
                    b"HYLL\2" + bytes(12299), DENSE_HEADER + bytes(12287)]),
    (b"INVALIDOBJ", [SPARSE_HEADER + runs for runs in [b"", b"\x00", b"\x80\x41\x00"]]),
])
def test_a_malformed_hyperloglog_gets_the_errors_of_redis(both, prefix, values):
    for value in values:
        _, *errors, kept, made = both([
            ["SET", "k", value], ["PFADD", "k", "a"], ["PFCOUNT", "k"], ["PFCOUNT", "new", "k"],
            ["PFMERGE", "new", "k"], ["PFMERGE", "k"], ["GET", "k"], ["EXISTS", "new"]])
        assert all(each.body.startswith(prefix) for each in errors) and (kept, made) == (value, 0)


@pytest.mark.parametrize("runs", [b"\x7f\xff\x00", b"\x7f\xfe\x83", b"\x7f", b"\x7f\xff" * 200_000],
                         ids=["a zero more", "ranks past the end", "half a run", "2^31 more"])
def test_runs_that_do_not_end_with_the_registers_are_an_error(connection, runs):
    connection("SET", "k", SPARSE_HEADER + runs)
    for name in ["PFCOUNT", "PFMERGE"]:
        assert connection(name, "k") == error("INVALIDOBJ Corrupted HLL object detected")


def test_many_edits_of_a_large_string_fit_in_one_transaction(start_daemon):
    daemon = start_daemon()
    with Connection(daemon.redis_port) as connection:
        assert connection("SET", "k", b"\x01" * 16 * MIB) == OK
        edits = [*[["SETBIT", "k", at * MIB, 1] for at in range(20)],
                 *[["APPEND", "k", "x" * 100]] * 2500]
        assert connection.pipeline([["MULTI"], *edits, ["EXEC"]])[-1] == [
            *[0] * 20, *range(16 * MIB + 100, 16 * MIB + 250_001, 100)]
    daemon.kill()
    with Connection(daemon.start().redis_port) as connection:
        assert connection("BITCOUNT", "k") == 16 * MIB + 20 + 4 * 250_000


def test_the_last_bit_of_a_new_key_takes_one_page(connection):
    last = 64 * MIB * 8 - 1
    assert connection.pipeline([["SETBIT", "k", last, 1], ["STRLEN", "k"], ["BITPOS", "k", 1],
                                ["BITFIELD", "k", "GET", "u2", last]]) == [0, 64 * MIB, last, [2]]
    assert connection("MEMORY", "USAGE", "k") < 2 * KIB
    assert connection("BITFIELD", "k", "SET", "u2", last, 0) == error(
        "ERR bit offset is not an integer or out of range")


def test_pipelined_gets_mix_plain_and_paged_strings(start_daemon):
    with Connection(start_daemon(env=TINY_PAGES).redis_port) as connection:
        connection.pipeline([["SET", "plain", 1], ["SETRANGE", "paged", 200_000, "x"]])
        assert (connection.pipeline([["GET", "plain"], ["GET", "paged"]] * 20)
                == [b"1", bytes(200_000) + b"x"] * 20)


def test_pfcount_answers_from_a_snapshot(daemon, connection, start_daemon, tmp_path):
    connection("PFADD", "k", *range(5000))
    daemon.cli("snapshot", "create", "made")
    daemon.cli("snapshot", "pull", "made", tmp_path / "file")
    with Connection(start_daemon("--snapshot", tmp_path / "file").redis_port) as served:
        assert served("PFCOUNT", "k") == connection("PFCOUNT", "k") > 4900
        assert served("PFADD", "k", "new").body.startswith(b"READONLY")


def test_pfcount_answers_while_the_store_is_full(start_daemon):
    with Connection(start_daemon("--max-disk", "8MiB").redis_port) as connection:
        connection("PFADD", "k", "a", "b")
        assert any(connection("SET", n, random.randbytes(100 * KIB)) != OK for n in range(200))
        assert connection("PFCOUNT", "k") == 2


def test_pfcount_in_a_read_only_script_saves_no_count(connection):
    script = "return redis.call('PFCOUNT', KEYS[1])"
    connection("PFADD", "k", "a", "b")
    stale = connection("GET", "k")
    for read_only in [["EVAL_RO", script], ["EVAL", "#!lua flags=no-writes\n" + script]]:
        assert connection.pipeline([[*read_only, 1, "k"], ["GET", "k"]]) == [2, stale]
        assert connection.pipeline([["MULTI"], ["SET", "other", 1], [*read_only, 1, "k"],
                                    ["GET", "k"], ["EXEC"]])[-1] == [OK, 2, stale]
    assert connection("EVAL", script, 1, "k") == 2
    assert connection("GETRANGE", "k", 8, 15) == (2).to_bytes(8, "little")

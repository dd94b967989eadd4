"""Scripts where Redis is no guide: undoing, workers, transactions, snapshots and the cache."""

import contextlib
import hashlib
import os
import random
import threading

import pytest

from programs import PATIENCE_S, run
from resp import NULL, NULL_ARRAY, OK, QUEUED, Connection, Typed, error
from wire import eventually

# Each has a script undone on its network thread, and run again on a worker.
MOVES = {"time": "for i = 1, 2e6 do end",
         "memory": "local large = string.rep('x', 3e6)",
         "a lengthy command": "redis.call('dbsize')",
         "the status": "redis.call('dbsize') assert(redis.call('info'):find('redis_version'))"}
NOSCRIPT = error("NOSCRIPT No matching script. Please use EVAL.")


def sha(script):
    return hashlib.sha1(script.encode()).hexdigest()


@pytest.mark.parametrize("move", MOVES.values(), ids=MOVES)
def test_a_script_that_moves_to_a_worker_takes_effect_once(daemon, caller, move):
    script = f"""redis.call('incr', 'n') redis.call('publish', 'news', ARGV[1])
                 redis.log(redis.LOG_WARNING, 'ran', ARGV[1]) redis.call('select', 1) {move}
                 return redis.call('incr', 'n')"""
    with Connection(daemon.redis_port) as listener, contextlib.closing(caller(daemon)) as client:
        listener("SUBSCRIBE", "news")
        assert client("EVAL", script, 0, "alone") == 1
        assert client("GET", "n") == b"1"
        # The writes of the first attempt must not count as a change of the watched key.
        assert client.pipeline([
            ["WATCH", "n"], ["MULTI"], ["INCR", "n"], ["EVAL", script, 0, "queued"],
            ["SELECT", 2], ["EXEC"]])[-1][:2] == [2, 2]
        client("PUBLISH", "news", "last")
        assert [listener.read()[2] for _ in range(3)] == [b"alone", b"queued", b"last"]
    daemon.wait_for_log("script: ran queued")
    assert daemon.log.count("script: ran") == 2


def test_a_script_reads_keys_that_are_only_on_the_disk(daemon):
    with Connection(daemon.redis_port) as client:
        client.pipeline([["SET", f"k{number}", f"{number:1000}"] for number in range(2000)])
    daemon.cli("compact")
    daemon.stop()
    for table in daemon.folder.glob("*.table"):
        with table.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    script = "return {redis.call('incr', 'n'), redis.call('get', KEYS[1] or ARGV[1]) + 0}"
    with Connection(daemon.start().redis_port) as client:
        assert client.pipeline([["EVAL", script, n % 2, f"k{n * 100}"] for n in range(1, 20)]) == [
            [n, n * 100] for n in range(1, 20)]


def test_its_own_error_keeps_its_writes_and_a_limit_undoes_them(start_daemon):
    daemon = start_daemon("--script-timeout", "50ms")
    start = "redis.call('incr', 'n') redis.call('publish', 'news', ARGV[1]) "
    endless = start + "redis.call('flushall') redis.call('select', 1) while true do end"
    with Connection(daemon.redis_port) as client, Connection(daemon.redis_port) as other:
        other("SUBSCRIBE", "news")
        assert client("EVAL", start + "error('oops')", 0, "kept").kind == b"-"
        assert client("WATCH", "n") == OK
        assert client("EVAL", endless, 0, "undone") == error(
            "ERR the script ran past the --script-timeout of 50 ms, and was stopped and undone")
        assert client.pipeline([["MULTI"], ["GET", "n"], ["EXEC"]])[-1] == [b"1"]
        aborted = client.pipeline([["MULTI"], ["INCR", "n"], ["EVAL", endless, 0, "x"], ["EXEC"]])
        assert aborted[-1].body.startswith(b"EXECABORT")
        client("PUBLISH", "news", "last")
        assert [other.read()[2] for _ in range(2)] == [b"kept", b"last"]
    with Connection(daemon.restart().redis_port) as client:
        assert client("GET", "n") == b"1"


def test_a_script_that_writes_a_watched_key_aborts_the_transaction(daemon, connection):
    with Connection(daemon.redis_port) as other:
        connection("WATCH", "n")
        other("EVAL", "redis.call('incr', 'n')", 0)
        # A later transaction that is undone must not take that back.
        other("EVAL", "redis.call('incr', 'n') string.rep('x', 1e9)", 0)
    assert connection.pipeline([["MULTI"], ["INCR", "n"], ["EXEC"]]) == [OK, QUEUED, NULL_ARRAY]


def test_a_failure_of_the_store_cannot_be_caught_and_undoes_the_script(connection):
    reply = connection("EVAL", """redis.call('set', 'first', 1)
        local value = string.rep('x', 30e6)
        for i = 1, 10 do pcall(redis.pcall, 'set', 'large', value) end""", 0)
    assert b"the writes of one batch or transaction" in reply.body
    assert connection("EXISTS", "first", "large") == 0


def test_readers_are_served_beside_a_slow_script_which_kill_undoes(start_daemon):
    daemon = start_daemon("--script-timeout", "1h", "--threads", 1)
    with Connection(daemon.redis_port) as slow, Connection(daemon.redis_port) as other:
        other("SET", "k", "old")
        slow.send([["EVAL", "redis.call('set', 'k', 'new') while true do end", 0]])

        def read_and_kill():
            assert other.pipeline([["GET", "k"], ["EVAL_RO", "return redis.call('get', 'k')", 0]]
                                  ) == [b"old", b"old"]
            return other("SCRIPT", "KILL") == OK

        eventually(read_and_kill)
        assert slow.read() == error("ERR Script killed by user with SCRIPT KILL...")
        assert slow("GET", "k") == b"old"
        assert slow("SCRIPT", "KILL").body.startswith(b"NOTBUSY")


def test_a_shutdown_stops_and_undoes_an_endless_script(start_daemon):
    daemon = start_daemon("--script-timeout", "1h")
    script = "redis.call('set', 'k', 1) while true do end"
    with Connection(daemon.redis_port) as slow, Connection(daemon.redis_port) as other:
        slow.send([["EVAL", script, 0]])
        eventually(lambda: other("SCRIPT", "EXISTS", sha(script)) == [1])
        daemon.stop()
        assert slow.read() == error("ERR the server is shutting down")
    with Connection(daemon.start().redis_port) as client:
        assert client("GET", "k") == NULL


def test_a_snapshot_runs_scripts_that_only_read(start_daemon, cli, tmp_path):
    cli("build", "-", "--format", "tsv", "-o", tmp_path / "file", stdin="a\t1\nb\t2\n")
    with Connection(start_daemon("--snapshot", tmp_path / "file").redis_port) as client:
        for command in ("EVAL", "EVAL_RO"):
            assert client(command, "return redis.call('get', KEYS[1])", 1, "a") == b"1"
            assert client(command, "return redis.call('dbsize')", 0) == 2
        assert client("EVAL", "#!lua flags=no-writes\nreturn 1", 0) == 1
        for script in ("redis.call('del', 'a')", "#!lua\nreturn 1"):
            assert client("EVAL", script, 0).body.startswith(b"READONLY")


def test_the_flags_turn_scripts_off_and_take_only_a_duration(start_daemon):
    with Connection(start_daemon("--no-scripts").redis_port) as client:
        for reply in client.pipeline([["EVAL", "return 1", 0], ["EVALSHA_RO", sha(""), 0],
                                      ["SCRIPT", "LOAD", "return 1"]]):
            assert b"--no-scripts" in reply.body
    for duration in ("0", "5 s", "nan", "25h", "s"):
        assert "give a duration" in run("oneseekd", "--script-timeout", duration, status=2).stderr


def test_all_threads_share_the_cache_and_see_it_flushed(daemon):
    with Connection(daemon.redis_port) as one, Connection(daemon.redis_port) as other:
        for _ in range(2):
            assert one("EVAL", "return 7", 0) == other("EVALSHA", sha("return 7").upper(), 0) == 7
            assert one("SCRIPT", "FLUSH") == OK
            assert [client("EVALSHA", sha("return 7"), 0) for client in (one, other)] == [
                NOSCRIPT, NOSCRIPT]


@pytest.mark.parametrize("count, padding", [(10_500, 0), (18, 4_000_000)], ids=["many", "large"])
def test_a_full_cache_keeps_loaded_and_busy_scripts(connection, count, padding):
    loaded = connection("SCRIPT", "LOAD", "return 'loaded'")
    connection.pipeline([["EVAL", "return 'busy'", 0]] * 2)
    scripts = [f"return {number} --{'x' * padding}" for number in range(count)]
    step = 1 if padding else 500
    for first in range(0, count, step):
        replies = connection.pipeline([["EVAL", text, 0] for text in scripts[first:first + step]])
        assert replies == list(range(first, first + step))
        assert connection("EVALSHA", sha("return 'busy'"), 0) == b"busy"
    assert connection("EVALSHA", loaded, 0) == b"loaded"
    assert connection("EVALSHA", sha(scripts[0]), 0) == NOSCRIPT
    assert connection("EVALSHA", sha(scripts[-1]), 0) == count - 1
    assert b"over the limit of 4 MiB" in connection("EVAL", " " * 5_000_000, 0).body


@pytest.mark.parametrize("code", ["BUSY", "OOM", "LOADING"])
def test_no_error_starts_with_a_word_that_alarms_a_proxy(connection, code):
    expected = Typed(b"-", f"ERR {code} now".encode())
    assert connection("EVAL", f"return redis.error_reply('{code} now')", 0) == expected
    assert connection("EVAL", f"return {{{{err = '{code} now'}}}}", 0) == [expected]
    assert connection("EVAL", f"error({{err = '{code} now'}})", 0).body.startswith(expected.body)


ACCOUNTS = [f"account:{number}" for number in range(20)]
# The padding makes flushes and merges fall among the kills.
TRANSFER = """redis.call('decrby', KEYS[1], ARGV[1])
              redis.call('set', KEYS[3] .. ':padding', string.rep('x', 2000))
              if ARGV[2] == 'on a worker' then redis.call('randomkey') end
              redis.call('incrby', KEYS[2], ARGV[1])
              return redis.call('incr', KEYS[3])"""
TOTAL = "local n = 0 for _, k in ipairs(KEYS) do n = n + redis.call('get', k) end return n"


def test_transfers_keep_the_total_through_25_kills(start_daemon):
    daemon = start_daemon("--memory", "256KiB")
    dice, acknowledged, wrong = random.Random(1), {f"teller:{n}": 0 for n in range(6)}, []
    with Connection(daemon.redis_port) as client:
        client.pipeline([["SET", account, 100] for account in ACCOUNTS])

    def transfer_until_killed(teller, own_dice, progress):
        with contextlib.suppress(OSError, ValueError, AssertionError), \
                Connection(daemon.redis_port) as client:
            while not wrong:
                place = "on a worker" if own_dice.random() < 0.1 else "in place"
                count, total = client.pipeline([
                    ["EVAL", TRANSFER, 3, *own_dice.sample(ACCOUNTS, 2), teller,
                     own_dice.randint(1, 50), place], ["EVAL_RO", TOTAL, len(ACCOUNTS), *ACCOUNTS]])
                if (count, total) != (acknowledged[teller] + 1, 100 * len(ACCOUNTS)):
                    wrong.append((teller, count, total))
                acknowledged[teller] += 1
                progress.release()

    for _ in range(25):
        progress = threading.Semaphore(0)
        tellers = [threading.Thread(target=transfer_until_killed,
                                    args=(teller, random.Random(dice.random()), progress))
                   for teller in acknowledged]
        for thread in tellers:
            thread.start()
        try:
            for _ in range(dice.randint(1, 60)):
                assert wrong or progress.acquire(timeout=PATIENCE_S)
        finally:
            daemon.kill()
            for thread in tellers:
                thread.join()
        assert not wrong
        with Connection(daemon.start().redis_port) as client:
            assert sum(map(int, client("MGET", *ACCOUNTS))) == 100 * len(ACCOUNTS)
            for teller, count in acknowledged.items():
                acknowledged[teller] = client("INCRBY", teller, 0)
                assert acknowledged[teller] in (count, count + 1)

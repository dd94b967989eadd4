"""Following a real Redis: its data, its ways of sending it, and the commands of the operator."""

import random
import subprocess

import pytest

import test_collections_keys
import test_collections_lists
import test_collections_sets
import test_collections_streams
import test_collections_strings
from following import await_state, catch_up, contents, link_of, start_primary
from programs import PATIENCE_S, hold_port, run
from redis_workload import Workload
from resp import NULL, OK, QUEUED, Connection, Typed, error
from test_server_access import identity, pki  # noqa: F401
from type_comparison import SEED, TINY_PAGES
from wire import eventually, http, metrics

READONLY = error("READONLY You can't write against a read only replica.")
BRIEF_MS = 20


def draw_rewritten_command(rng):
    """Those that a primary passes on in other words, and keys that expire while they are used."""
    key = f"brief{rng.randrange(5)}"
    return rng.choice([
        ["SET", key, 1, "PX", rng.randint(1, BRIEF_MS)], ["INCR", key], ["PERSIST", key],
        ["PEXPIRE", key, rng.randint(-1, BRIEF_MS)], ["RENAME", key, f"brief{rng.randrange(5)}"],
        ["GETEX", key, "PX", BRIEF_MS], ["INCRBYFLOAT", "real", 0.1], ["INCR", "counter"],
        ["HINCRBYFLOAT", "hash", "real", 0.1], ["SADD", "set", *rng.sample(range(99), 5)],
        ["SPOP", "set", *rng.choice([[], [3], [99]])], ["RPUSH", "list", key],
        ["BLMOVE", "list", "other", "LEFT", "RIGHT", 0.001], ["BLPOP", "other", "list", 0.001],
        ["XADD", "log", "MAXLEN", "~", 9, "*", "f", key], ["PUBLISH", "news", key],
        ["EVAL", "redis.call('incr', 'a') redis.call('lpush', 'b', redis.call('time')[2])", 0],
        ["EVAL", "redis.call('restore', 'twin', 10^9, redis.call('dump', 'set'), 'replace')", 0],
    ])


def means_the_same_on_all_primaries(command):
    """Redis 7.0 finds nothing at a negative offset, but Valkey 9 may."""
    return command[0] != "ZRANGESTORE" or ("LIMIT", -1) not in zip(command, command[1:])


class RandomWrites:
    """Each kind of command has a connection, and starts in a database, of its own."""

    def __init__(self, port, seed):
        self.rng = random.Random(seed)
        workload = Workload(seed)
        self.draws = [
            lambda rng: workload.commands(1)[0], test_collections_keys.draw,
            test_collections_lists.draw, test_collections_sets.draw_hash_command,
            test_collections_sets.draw_set_command, test_collections_sets.draw_sorted_set_command,
            test_collections_sets.draw_sort_command, test_collections_streams.StreamCommands(),
            test_collections_strings.draw_bitmap_command,
            test_collections_strings.draw_hyperloglog_command, draw_rewritten_command]
        self.connections = [Connection(port) for _ in self.draws]
        for number, connection in enumerate(self.connections):
            connection("SELECT", number + 2)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for connection in self.connections:
            connection.__exit__()

    def send(self):
        for draw, connection in zip(self.draws, self.connections):
            drawn = (draw(self.rng) for _ in range(120))
            commands = list(filter(means_the_same_on_all_primaries, drawn))
            connection.pipeline([*commands[:-10], ["MULTI"], *commands[-10:], ["EXEC"]])


@pytest.mark.parametrize("diskless, env", [("yes", TINY_PAGES), ("no", {})],
                         ids=["diskless, tiny pages", "saved dump"])
def test_after_kills_and_cuts_it_takes_over_with_exactly_the_primarys_data(
        start_daemon, start_redis, diskless, env):
    port = start_primary(start_redis, "--repl-diskless-sync", diskless,
                         "--stream-node-max-entries", 4)
    with Connection(port) as primary, RandomWrites(port, f"{SEED} {diskless}") as writes:
        for _ in range(3):
            writes.send()
        daemon = start_daemon("--replica-of", f"127.0.0.1:{port}", "--memory", "512KiB", env=env)
        writes.send()
        catch_up(daemon, primary)
        for round_number in range(12):
            writes.send()
            if round_number % 4 == 1:
                daemon.kill()
                writes.send()
                daemon.start()
            elif round_number % 4 == 3:
                await_state(daemon, "following")
                primary("CLIENT", "KILL", "TYPE", "replica")

        def now_us():
            seconds, microseconds = primary("TIME")
            return int(seconds) * 10**6 + int(microseconds)
        all_expired_us = now_us() + 2000 * BRIEF_MS
        eventually(lambda: now_us() > all_expired_us)
        expected = contents(port)
        catch_up(daemon, primary)
        assert primary.info("stats")["sync_full"] == "1"
    assert len({kind for kind, _, _ in expected.values()}) == 6, f"seed {SEED}"
    daemon.cli("promote")
    daemon.restart().cli("compact")
    assert contents(daemon.redis_port) == expected, f"seed {SEED}"
    daemon.cli("set", "mine", "now")
    assert "--replica-of 127.0.0.1:%d is ignored" % port in daemon.log


@pytest.fixture
def primary(start_redis):
    port = start_primary(start_redis)
    with Connection(port) as opened:
        opened.port, opened.address = port, f"127.0.0.1:{port}"
        opened("SET", "k", "theirs")
        yield opened


def test_a_follower_serves_reads_and_refuses_every_way_of_writing(daemon, connection, primary):
    daemon.cli("snapshot", "create", "old")
    with Connection(daemon.redis_port) as blocked, Connection(daemon.redis_port) as queued:
        blocked.send([["BLPOP", "jobs", 0]])
        eventually(lambda: connection.info()["blocked_clients"] == "1")
        assert queued.pipeline([["MULTI"], ["SET", "k", 1]]) == [OK, QUEUED]
        assert connection.pipeline([
            ["MULTI"], ["SLAVEOF", "127.0.0.1", primary.port], ["CLIENT", "ID"], ["EXEC"],
        ])[-1][0] == OK
        assert blocked.read() == READONLY
        assert b"READONLY" in queued("EXEC").body
    primary("PFADD", "counter", "a", "b")
    catch_up(daemon, primary)

    refused = [["SET", "k", 1], ["SET", "k", 2], ["DEL", "absent"], ["FLUSHALL"], ["SWAPDB", 0, 1],
               ["GETEX", "k"], ["BLPOP", "jobs", 0], ["RESTORE", "r", 0, primary("DUMP", "k")]]
    assert connection.pipeline(refused) == [READONLY] * len(refused)
    for script in ["return redis.call('del', 'k')", "#!lua\nreturn 1"]:
        assert connection("EVAL", script, 0).body.startswith(b"READONLY")
    for words in ["set k 1", "del absent", "incr n", "expire k 1", "persist k", "call del k",
                  "import - --format tsv", "snapshot restore old --yes"]:
        assert "read" in daemon.cli(*words.split(), stdin="k\t1\n", status=2).stderr, words
    assert connection.pipeline([
        ["GET", "k"], ["EVAL", "return redis.call('get', 'k')", 0], ["PFCOUNT", "counter"],
        ["WATCH", "k"], ["UNWATCH"],
    ]) == [b"theirs", b"theirs", 2, OK, OK]
    assert connection("REPLICAOF", "127.0.0.1", primary.port).body.startswith(b"OK Already")

    assert connection("ROLE")[:4] == [b"slave", b"127.0.0.1", primary.port, b"connected"]
    assert b"replica" in connection("HELLO")
    assert link_of(daemon)["master_replid"] == primary.info()["master_replid"]
    assert f"port={daemon.redis_port},state=online" in primary.info()["slave0"]
    figures = metrics(daemon)
    assert (figures["oneseek_writable"], figures["oneseek_primary_link_up"]) == (0, 1)
    assert http(daemon, "/healthz")[0] == 200

    assert connection.pipeline([["REPLICAOF", "no", "one"], ["ROLE"], ["SET", "k", "ours"]]) == [
        OK, [b"master", 0, []], OK]
    eventually(lambda: primary.info()["connected_slaves"] == "0")


def test_waiting_clients_hear_of_the_primarys_writes(daemon, connection, primary):
    daemon.cli("replicate", primary.address)
    catch_up(daemon, primary)
    with Connection(daemon.redis_port) as subscriber, Connection(daemon.redis_port) as reader:
        subscriber("SUBSCRIBE", "news")
        reader.send([["XREAD", "BLOCK", 0, "STREAMS", "log", 0]])
        eventually(lambda: connection.info()["blocked_clients"] == "1")
        connection("WATCH", "k")
        primary.pipeline([["PUBLISH", "news", "hello"], ["XADD", "log", 1, "f", "v"], ["DEL", "k"]])
        assert primary("WAIT", 1, PATIENCE_S * 1000) == 1
        assert subscriber.read() == [b"message", b"news", b"hello"]
        assert reader.read() == [[b"log", [[b"1-0", [b"f", b"v"]]]]]
        assert connection.pipeline([["MULTI"], ["EXEC"], ["GET", "k"]])[1:] == [Typed(b"*"), NULL]


def test_a_command_that_cannot_be_applied_stops_it_loudly(daemon, connection, primary):
    daemon.cli("replicate", primary.address)
    catch_up(daemon, primary)
    primary.pipeline([
        ["GEOADD", "map", 1, 2, "here"], ["INCR", "before"], ["MULTI"], ["INCR", "within"],
        "GEOSEARCHSTORE secret map FROMMEMBER here BYRADIUS 1 m".split(), ["EXEC"],
        ["INCR", "after"]])
    for _ in range(2):
        daemon.wait_for_log("error.*stopped following .*GEOSEARCHSTORE")
        await_state(daemon, "stopped")
        assert "secret" in link_of(daemon)["oneseek_link_error"]
        status, page = http(daemon, "/healthz")
        assert status == 503 and "secret" not in page + daemon.log
        assert daemon.cli("mget", "before", "within", "after", status=1).stdout == b"1\n\n\n"
        daemon.restart()
    await_state(daemon, "stopped")
    assert b"GEOSEARCHSTORE" in daemon.cli("replicate", "--status", status=1).stdout
    assert "GEOSEARCHSTORE" in daemon.cli("promote", status=2).stderr

    daemon.cli("replicate", primary.address, "--yes")
    catch_up(daemon, primary)
    assert contents(daemon.redis_port) == contents(primary.port)
    assert http(daemon, "/healthz")[0] == 200


@pytest.mark.parametrize("flags, write, cause", [
    ([], ["FUNCTION", "LOAD", "#!lua name=a\nredis.register_function('f', function() end)"],
     "function"),
    (["--databases", 2], ["MOVE", "k", 2], "--databases 3"),
    (["--max-disk", "8MiB", "--when-full", "evict"],
     ["EVAL", "for i = 1, 150 do redis.call('setrange', i, 60000, 'x') end", 0], "--max-disk"),
], ids=["function", "database", "disk limit"])
def test_a_dump_that_it_cannot_hold_leaves_the_old_data(start_daemon, primary, flags, write, cause):
    daemon = start_daemon(*flags)
    daemon.cli("set", "old", "ours")
    primary(*write)
    daemon.cli("call", "REPLICAOF", "127.0.0.1", primary.port)
    await_state(daemon, "stopped")
    assert cause in link_of(daemon)["oneseek_link_error"]
    daemon.cli("promote", "--yes")
    assert daemon.cli("scan").stdout == b"old\n"


def test_replicate_asks_before_it_replaces_keys_and_reports_a_wrong_primary(
        start_daemon, daemon, primary):
    daemon.cli("--db", 5, "set", "old", "ours")
    assert "--yes" in daemon.cli("replicate", primary.address, status=2).stderr
    other = start_daemon()
    with hold_port() as unused:
        for address, cause in [("127.0.0.1", "HOST:PORT"), ("unix:path", "HOST:PORT"),
                               ("%s:%d" % unused.getsockname(), "cannot connect"),
                               (other.address, "Redis port")]:
            assert cause in daemon.cli("replicate", address, "--yes", status=2).stderr
            daemon.cli("--db", 5, "persist", "old", status=1)
    for port in [0, 65536, "x"]:
        assert "Invalid master port" in daemon.cli("call", "REPLICAOF", "127.0.0.1", port,
                                                   status=2).stderr
    assert daemon.cli("replicate", "--status").stdout.split() == [b"role", b"primary"]

    daemon.cli("replicate", primary.address, "--yes")
    catch_up(daemon.restart(), primary)
    daemon.cli("replicate", other.address, "--yes", status=2)
    catch_up(daemon, primary)
    assert b"lag       0 bytes" in daemon.cli("replicate", "--status").stdout
    assert contents(daemon.redis_port) == contents(primary.port)


def test_it_follows_a_replica_and_goes_on_when_that_takes_over(start_daemon, start_redis, primary):
    port = start_primary(start_redis, "--replicaof", "127.0.0.1", primary.port)
    with Connection(port) as middle:
        eventually(lambda: middle.info()["master_link_status"] == "up")
        primary.pipeline([["SELECT", 7], ["INCR", "n"], ["WAIT", 1, 0]])
        daemon = start_daemon("--replica-of", f"127.0.0.1:{port}")
        await_state(daemon, "following")
        # No SELECT comes before this, and only the dump has told the database.
        primary.pipeline([["INCR", "n"], ["WAIT", 1, 0]])
        middle.pipeline([["REPLICAOF", "NO", "ONE"], ["SELECT", 7], ["INCR", "n"]])
        catch_up(daemon, middle)
        assert daemon.cli("--db", 7, "get", "n").stdout == b"3"
        assert link_of(daemon)["master_replid"] == middle.info()["master_replid"]
        assert middle.info()["sync_full"] == "1"


def test_it_signs_in_as_a_user_over_tls(start_daemon, start_redis, pki, tmp_path):  # noqa: F811
    with hold_port() as held:
        tls_port = held.getsockname()[1]
        port = start_primary(
            start_redis, "--tls-port", tls_port, "--tls-ca-cert-file", pki / "ca.pem",
            "--tls-cert-file", pki / "server.pem", "--tls-key-file", pki / "server.key",
            "--requirepass", "own", "--user", "copier", "on", ">sesame", "+psync", "+replconf")
    subprocess.run(["redis-cli", "-p", str(port), "-a", "own", "set", "k", "theirs"], check=True,
                   capture_output=True)
    (tmp_path / "password").write_text("sesame\n")
    password = ["--primary-password-file", tmp_path / "password"]
    tls = ["--replica-of", f"localhost:{tls_port}",
           *(str(word).replace("--tls", "--primary-tls") for word in identity(pki, "client"))]
    clear = ["--replica-of", f"127.0.0.1:{port}"]
    for flags, env, outcome in [
            (clear, {}, "it needs a password"),
            (clear + password, {}, "it refuses the password"),
            (clear, {"ONESEEK_PASSWORD": "own"}, "copied 1 key"),
            (tls[:2], {}, "--primary-tls"),
            (tls + ["--primary-tls-ca", pki / "other_ca.pem"], {}, "not trusted"),
            (tls + ["--primary-tls-ca", pki / "ca.pem", "--primary-user", "copier", *password], {},
             "copied 1 key")]:
        daemon = start_daemon(*flags, env=env)
        daemon.wait_for_log(outcome)
        assert http(daemon, "/healthz")[0] == (200 if "copied" in outcome else 503)
        assert "sesame" not in daemon.log
        daemon.stop()


@pytest.mark.parametrize("flags, status, message", [
    (["--replica-of", "127.0.0.1"], 2, "HOST:PORT"),
    (["--replica-of", "unix:path"], 2, "HOST:PORT"),
    (["--replica-of", "127.0.0.1:1", "--snapshot", "file"], 2, "needs a store"),
    (["--primary-tls-ca", "absent.pem"], 1, "absent.pem"),
])
def test_bad_settings_are_refused(tmp_path, flags, status, message):
    done = run("oneseekd", "--listen", "127.0.0.1:0", *flags, cwd=tmp_path, status=status)
    assert message in done.stderr

"""A oneseek that follows another: what arrives, when it resumes, and what it refuses."""

import os
import shutil

import pytest

from following import await_state, contents, link_of, start_primary
from programs import SANITIZED, run
from replica_sets import address_of, ask, await_all, await_in_step, copies_made, paused, start_set
from resp import NULL, OK, Connection, Typed
from test_following import READONLY, RandomWrites
from test_server_access import identity, pki  # noqa: F401
from test_server_disk_limit import folder_bytes
from type_comparison import SEED, TINY_PAGES
from wire import MIB, eventually, http, metrics


def fill(daemon, megabytes, prefix="key"):
    with Connection(daemon.redis_port) as connection:
        for batch in range(megabytes):
            sets = [["SET", f"{prefix}:{batch}:{n}", os.urandom(4096)] for n in range(256)]
            assert connection.pipeline(sets) == [OK] * len(sets)


def assert_equal(primary, *replicas):
    """Keys that expire between two looks make a difference, so it looks again."""
    await_all(primary, *replicas)
    for replica in replicas:
        before, copy, after = (contents(each.redis_port) for each in (primary, replica, primary))
        if before != after:
            return assert_equal(primary, *replicas)
        assert copy == after, f"seed {SEED}"


def test_one_copy_lasts_through_cuts_restarts_and_a_failover(start_daemon):
    flags = ["--memory", "512KiB"]
    first = start_daemon(*flags, env=TINY_PAGES)
    with RandomWrites(first.redis_port, f"{SEED} before") as writes:
        writes.send()
        second, third = (start_daemon(*flags, "--replica-of", address_of(first), env=TINY_PAGES)
                         for _ in range(2))
        writes.send()
        await_all(first, second, third)
        assert ask(first, "CLIENT", "KILL", "TYPE", "replica") == 2
        writes.send()
        second.kill()
        writes.send()
        second.start()
    assert_equal(first, second, third)
    assert copies_made(first) == 2

    first.restart()
    with RandomWrites(first.redis_port, f"{SEED} restarted") as writes:
        writes.send()
    await_all(first, second, third)
    assert copies_made(first) == 0

    second.cli("promote")
    for daemon in (first, third):
        assert ask(daemon, "REPLICAOF", "127.0.0.1", second.redis_port) == OK
    with RandomWrites(second.redis_port, f"{SEED} promoted") as writes:
        writes.send()
    assert_equal(second.restart(), first.restart(), third)
    assert copies_made(second) == 0
    assert len({kind for kind, _, _ in contents(third.redis_port).values()}) == 6


def test_a_former_primary_loses_the_writes_that_nobody_else_has(start_daemon):
    old, new = start_set(start_daemon, 1)
    ask(old, "SET", "shared", 1)
    await_all(old, new)
    new.cli("promote")
    ask(old, "SET", "stray", 1)
    ask(new, "MSET", "later", 1, "latest", 1)
    ask(old, "REPLICAOF", "127.0.0.1", new.redis_port)
    assert_equal(new, old)
    assert sorted(ask(old, "KEYS", "*")) == [b"later", b"latest", b"shared"]
    assert "gone another way" in new.log


def test_a_replica_serves_reads_on_both_ports_and_refuses_writes(start_daemon):
    primary, replica = start_set(start_daemon, 1)
    with Connection(replica.redis_port) as reader, Connection(replica.redis_port) as watcher:
        reader.send([["XREAD", "BLOCK", 0, "STREAMS", "log", 0]])
        eventually(lambda: watcher.info()["blocked_clients"] == "1")
        watcher("WATCH", "k")
        ask(primary, "SET", "k", "v")
        ask(primary, "XADD", "log", "1-1", "f", "v")
        assert reader.read() == [[b"log", [[b"1-1", [b"f", b"v"]]]]]
        assert watcher.pipeline([["MULTI"], ["GET", "k"], ["EXEC"]])[-1] == Typed(b"*")
        assert reader("SET", "k", 2) == READONLY
    assert replica.cli("get", "k").stdout == b"v"
    assert "promote" in replica.cli("set", "k", "w", status=2).stderr


def test_flushes_and_restores_arrive_but_named_snapshots_do_not(start_daemon):
    primary, replica = start_set(start_daemon, 1)
    ask(primary, "HSET", "saved", "f", "v")
    primary.cli("snapshot", "create", "monday")
    ask(primary, "FLUSHALL")
    ask(primary, "SET", "since", 1)
    await_all(primary, replica)
    assert ask(replica, "KEYS", "*") == [b"since"]
    primary.cli("snapshot", "restore", "monday", "--yes")
    ask(primary, "SET", "after", 1)
    assert_equal(primary, replica)
    assert sorted(ask(replica, "KEYS", "*")) == [b"after", b"saved"]
    assert b"monday" not in replica.cli("snapshot", "list").stdout


@pytest.mark.skipif(SANITIZED, reason="it is slow, and the simulations evict too")
def test_evictions_arrive(start_daemon):
    primary, replica = start_set(start_daemon, 1, "--max-disk", "16MiB", "--when-full", "evict")
    fill(primary, 24)
    assert_equal(primary, replica)
    assert metrics(primary)["oneseek_evictions_total"] > 0
    assert metrics(replica)["oneseek_evictions_total"] == 0


def test_messages_arrive_in_order_and_behind_their_writes(start_daemon):
    primary, replica = start_set(start_daemon, 1)
    with (Connection(primary.redis_port) as writer, Connection(replica.redis_port) as subscriber,
          Connection(replica.redis_port) as reader):
        subscriber.pipeline([["SUBSCRIBE", "news"], ["SSUBSCRIBE", "part"]])
        replies = writer.pipeline([command for n in range(1, 301)
                                   for command in (["INCR", "n"], ["PUBLISH", "news", n])])
        assert replies[1::2] == [0] * 300
        for n in range(1, 301):
            assert subscriber.read() == [b"message", b"news", b"%d" % n]
            assert int(reader("GET", "n")) >= n
        writer("SPUBLISH", "part", b"x" * 3 * MIB)
        assert subscriber.read() == [b"smessage", b"part", b"x" * 3 * MIB]
        assert reader("PUBLISH", "news", "local") == 1
        assert subscriber.read() == [b"message", b"news", b"local"]


def test_a_stuck_replica_costs_little_and_gets_a_new_copy(start_daemon):
    primary, replica = start_set(start_daemon, 1, "--memory", "1MiB", "--backlog", "2MiB")
    with paused(replica):
        for _ in range(40):
            fill(primary, 1)
        primary.cli("compact")
        figures = metrics(primary)
        assert 0 < figures["oneseek_backlog_bytes"] <= 2 * MIB
        assert figures["oneseek_client_buffer_bytes"] < 8 * MIB
        lag = figures[f'oneseek_replica_lag_records{{replica="{address_of(replica)}"}}']
        assert lag == 40 * 256
        assert folder_bytes(primary.folder) < 8 * MIB
    assert_equal(primary, replica)
    assert "the backlog does not hold" in primary.log


def test_a_primary_that_stops_lets_its_replica_catch_up(start_daemon):
    primary, replica = start_set(start_daemon, 1)
    with paused(replica):
        fill(primary, 8)
        primary.process.terminate()
        primary.wait_for_log("shutting down")
    assert primary.wait() == 0
    assert ask(replica, "DBSIZE") == 8 * 256


@pytest.mark.parametrize("stranger", ["oneseek", "redis"])
def test_a_primary_that_comes_back_empty_does_not_wipe_its_replica(start_daemon, start_redis,
                                                                   stranger):
    primary, replica = start_set(start_daemon, 1)
    ask(primary, "SET", "precious", 1)
    await_all(primary, replica)
    primary.kill()
    shutil.rmtree(primary.folder)
    if stranger == "oneseek":
        primary.start()
    else:
        start_primary(start_redis, "--port", primary.redis_port)
    ask(primary, "SET", "other", 1)

    await_state(replica.restart(), "refusing")
    assert ask(replica, "KEYS", "*") == [b"precious"]
    link = link_of(replica)
    assert "oneseek promote" in link["oneseek_link_error"] and "will not follow" in replica.log
    assert (link["master_link_down_since_seconds"], link["slave_priority"]) == ("-1", "100")
    assert http(replica, "/healthz")[0] == 503

    assert "--yes" in replica.cli("replicate", address_of(primary), status=2).stderr
    replica.cli("replicate", address_of(primary), "--yes")
    await_state(replica, "following")
    assert ask(replica, "KEYS", "*") == [b"other"]


def test_a_store_that_took_over_from_redis_gets_replicas(start_daemon, start_redis):
    port = start_primary(start_redis)
    with Connection(port) as source:
        source("RPUSH", "jobs", "a", "b")
    primary = start_daemon("--replica-of", f"127.0.0.1:{port}")
    await_state(primary, "following")
    assert link_of(primary)["slave_priority"] == "0"
    replica = start_daemon("--replica-of", address_of(primary))
    replica.wait_for_log("it is a replica itself")
    assert link_of(replica)["slave_priority"] == "0"
    primary.cli("promote")
    assert_equal(primary, replica)
    assert ask(replica, "LRANGE", "jobs", 0, -1) == [b"a", b"b"]


def test_a_damaged_table_is_not_taken(start_daemon):
    primary, replica = start_daemon("--compression", "off"), start_daemon()
    ask(primary, "SET", "k", "needle" * 20)
    primary.cli("compact")
    primary.stop()
    [table] = (path for path in primary.folder.glob("*.table") if b"needle" in path.read_bytes())
    table.write_bytes(table.read_bytes().replace(b"needle", b"noodle", 1))
    ask(replica, "SET", "own", 1)
    ask(replica, "REPLICAOF", "127.0.0.1", primary.start().redis_port)
    await_state(replica, "stopped")
    assert f"{table.name} is damaged" in link_of(replica)["oneseek_link_error"]
    assert ask(replica, "MGET", "own", "k") == [b"1", NULL]


def test_the_link_uses_the_daemons_own_password_and_certificates(start_daemon, pki):  # noqa: F811
    flags = [*identity(pki, "server"), "--tls-ca", pki / "ca.pem"]
    env = {"ONESEEK_PASSWORD": "open sesame"}

    def cli(daemon, *args):
        return run("oneseek", "-s", f"localhost:{daemon.port}", "--tls-ca", pki / "ca.pem",
                   *identity(pki, "client"), *args, env=env).stdout

    primary = start_daemon(*flags, env=env)
    cli(primary, "set", "k", "secret")
    follow = ["--replica-of", f"localhost:{primary.redis_port}"]
    replica = start_daemon(*flags, *follow, env=env)
    replica.wait_for_log("following localhost")
    assert cli(replica, "get", "k") == b"secret"
    mistaken = start_daemon(*flags, *follow, env={"ONESEEK_PASSWORD": "x"})
    mistaken.wait_for_log("refuses the password")
    start_daemon(*flags, *follow, "--primary-tls=false", env=env).wait_for_log("cannot follow")
    assert copies_made(primary) == 1


def test_roles_and_links_are_reported_as_sentinel_reads_them(start_daemon):
    primary = start_daemon()
    replica = start_daemon("--replica-of", address_of(primary), "--announce", "db2.example:7000",
                           "--replica-priority", 7)
    await_in_step(primary, 1)
    ask(primary, "SET", "k", 1)
    assert ask(primary, "WAIT", 1, 0) == 1
    lead, link = link_of(primary), link_of(replica)
    offset = int(lead["master_repl_offset"])
    assert lead["slave0"].startswith(f"ip=db2.example,port=7000,state=online,offset={offset},")
    assert (link["slave_repl_offset"], link["slave_priority"]) == (str(offset), "7")
    assert link["master_replid"] == lead["master_replid"]
    assert ask(primary, "ROLE") == [b"master", offset, [[b"db2.example", b"7000", b"%d" % offset]]]
    assert ask(replica, "ROLE") == [b"slave", b"127.0.0.1", primary.redis_port, b"connected",
                                    offset]
    assert b"flags=S" in ask(primary, "CLIENT", "LIST", "TYPE", "replica")
    assert metrics(primary)["oneseek_replicas_in_step"] == 1

    with Connection(replica.redis_port) as sentinel:
        run_id = sentinel.info()["run_id"]
        assert sentinel.pipeline([
            ["MULTI"], ["SLAVEOF", "NO", "ONE"], ["CONFIG", "REWRITE"],
            ["CLIENT", "KILL", "TYPE", "pubsub"], ["EXEC"]])[-1] == [OK, OK, 0]
        sentinel("CONFIG", "SET", "slowlog-max-len", 5)
        assert b"slow log" in sentinel("CONFIG", "REWRITE").body
    with Connection(replica.restart().redis_port) as sentinel:
        assert sentinel.info()["role"] == "master" and sentinel.info()["run_id"] != run_id


def test_a_replica_that_cannot_be_fed_is_told_why(start_daemon, tmp_path):
    primary = start_daemon("--databases", 32)
    start_daemon("--replica-of", address_of(primary)).wait_for_log("with --databases 32")
    assert b"version 1 of the replication stream" in ask(primary, "OSYNC", 2, "").body
    assert b"stream is broken" in ask(primary, "OSYNC", 1, "not a greeting").body
    assert "Redis port" in primary.cli("call", "OSYNC", "1", "x", status=2).stderr
    run("oneseek", "build", "-", "--format", "tsv", "-o", tmp_path / "file", stdin="k\tv\n")
    snapshot = start_daemon("--snapshot", tmp_path / "file")
    start_daemon("--replica-of", address_of(snapshot)).wait_for_log("one snapshot file")

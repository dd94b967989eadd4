"""--min-replicas and WAIT: no reply shows a write that too few replicas have."""

import select

import pytest

from following import link_of
from programs import run
from replica_sets import address_of, ask, await_all, await_in_step, paused, start_set
from resp import NULL, OK, Connection, Typed, error
from wire import Native, eventually, http, metrics


def is_unknown(reply):
    return reply.kind == b"-" and b"outcome is unknown" in reply.body


def has_reply(connection):
    return bool(select.select([connection.socket], [], [], 0)[0])


def await_write(primary, connection, *command):
    """Sends a write, and waits until the primary has made it."""
    before = link_of(primary)["master_repl_offset"]
    connection.send([command])
    eventually(lambda: link_of(primary)["master_repl_offset"] != before)


def test_without_its_replicas_a_primary_refuses_every_write_and_serves_reads(start_daemon):
    primary, replica = start_set(start_daemon, 1, "--min-replicas", 1)
    ask(primary, "RPUSH", "jobs", "a")
    primary.cli("snapshot", "create", "old")
    replica.kill()
    await_in_step(primary, 0)
    with Connection(primary.redis_port) as client:
        for reply in client.pipeline([["SET", "k", 1], ["INCR", "k"], ["BLPOP", "jobs", 0],
                                      ["DEL", "jobs"], ["FLUSHALL"], ["SWAPDB", 0, 1]]):
            assert reply.body.startswith(b"NOREPLICAS")
        assert b"NOREPLICAS" in client.pipeline([["MULTI"], ["SET", "k", 1], ["EXEC"]])[-1].body
        assert b"NOREPLICAS" in client("EVAL", "redis.call('set', 'k', 1)", 0).body
        assert client.pipeline([["LRANGE", "jobs", 0, -1], ["DBSIZE"]]) == [[b"a"], 1]
    assert "too few replicas" in Native(primary).error(Native.set(b"k", b"v"))
    assert "too few replicas" in primary.cli("snapshot", "restore", "old", "--yes", status=2).stderr
    assert metrics(primary)["oneseek_writable"] == 0 and http(primary, "/healthz")[0] == 200

    await_all(primary, replica.start())
    assert ask(primary, "SET", "k", 1) == OK and ask(replica, "GET", "k") == b"1"


def test_a_write_and_all_that_shows_it_wait_for_the_replica(start_daemon):
    primary, replica = start_set(start_daemon, 1, "--min-replicas", 1)
    ask(primary, "SET", "other", 1)
    with (Connection(primary.redis_port) as writer, Connection(primary.redis_port) as popper,
          Connection(primary.redis_port) as reader, Connection(primary.redis_port) as subscriber):
        subscriber("SUBSCRIBE", "news")
        popper.send([["BLPOP", "jobs", 0]])
        eventually(lambda: reader.info()["blocked_clients"] == "1")
        with paused(replica):
            await_write(primary, writer, "EVAL", "redis.call('set', 'k', 1) "
                        "redis.call('rpush', 'jobs', 'a') redis.call('publish', 'news', 'hi')", 0)
            reader.send([["GET", "k"]])
            primary.cli("compact")
            assert ask(primary, "GET", "other") == b"1"
            assert not any(map(has_reply, [writer, popper, reader, subscriber]))
        assert [each.read() for each in (writer, popper, reader, subscriber)] == [
            NULL, [b"jobs", b"a"], b"1", [b"message", b"news", b"hi"]]


@pytest.mark.parametrize("fate", ["dies", "stays silent"])
def test_a_waiting_write_is_told_that_its_outcome_is_unknown(start_daemon, fate):
    primary, replica = start_set(start_daemon, 1, "--min-replicas", 1)
    with Connection(primary.redis_port) as writer, paused(replica):
        await_write(primary, writer, "SET", "k", 1)
        if fate == "dies":
            replica.process.kill()
        assert is_unknown(writer.read())
        assert is_unknown(writer("GET", "k"))
        assert writer("PING") == Typed(b"+", b"PONG")
    await_all(primary, replica.restart())
    assert ask(primary, "GET", "k") == ask(replica, "GET", "k") == b"1"


def test_a_restarted_primary_hides_what_it_alone_has_and_can_be_demoted(start_daemon):
    old, new, third = start_set(start_daemon, 2, "--min-replicas", 1)
    ask(old, "SET", "kept", 1)
    await_all(old, new, third)
    with Connection(old.redis_port) as writer, paused(new), paused(third):
        await_write(old, writer, "SET", "lost", 1)
        old.cli("compact")
        old.kill()
        for replica in (new, third):
            replica.process.kill()
    new.restart().cli("promote", "--yes")
    ask(third.restart(), "REPLICAOF", "127.0.0.1", new.redis_port)
    await_all(new, third)

    assert is_unknown(ask(old.start(), "GET", "lost"))
    assert ask(old, "REPLICAOF", "127.0.0.1", new.redis_port) == OK
    await_all(new, old, third)
    assert ask(old, "MGET", "kept", "lost") == [b"1", NULL]


def test_a_replica_shows_a_write_only_once_all_that_are_needed_have_it(start_daemon):
    primary, quick, slow = start_set(start_daemon, 2, "--min-replicas", 2)
    with Connection(primary.redis_port) as writer, Connection(quick.redis_port) as reader:
        with paused(slow):
            await_write(primary, writer, "SET", "k", 1)
            assert ask(primary, "WAIT", 1, 0) == 1
            reader.send([["GET", "k"]])
            assert ask(quick, "GET", "other") == NULL
            assert not has_reply(writer) and not has_reply(reader)
        assert (writer.read(), reader.read()) == (OK, b"1")


@pytest.mark.parametrize("sync", ["always", "everysec"])
def test_wait_counts_the_replicas_that_have_synced(start_daemon, caller, sync):
    primary, quick, slow = start_set(start_daemon, 2, "--sync", sync)
    with Connection(primary.redis_port) as client, Connection(primary.redis_port) as other:
        assert client.pipeline([["SET", "k", 1], ["WAIT", 2, 0]]) == [OK, 2]
        assert caller(primary)("WAIT", 3, 1) == 2
        with paused(slow):
            assert client.pipeline([["SET", "k", 2], ["WAIT", 1, 0], ["WAIT", 2, 20]]) == [OK, 1, 1]
            assert client.pipeline([["MULTI"], ["WAIT", 2, 0], ["EXEC"]])[-1] == [1]
            number = client("CLIENT", "ID")
            client.send([["WAIT", 2, 0], ["WAIT", 2, 0]])
            eventually(lambda: other("CLIENT", "UNBLOCK", number) == 1)
            assert client.read() == 1
        assert client.read() == 2
        assert client("WAIT", 1, -1) == error("ERR timeout is negative")
        assert b"replica instances" in ask(quick, "WAIT", 0, 0).body

        client.send([["WAIT", 3, 0]])
        eventually(lambda: other.info()["blocked_clients"] == "1")
        other("REPLICAOF", "127.0.0.1", quick.redis_port)
        assert b"replica instances" in client.read().body


def test_wait_outlasts_the_first_copy(start_daemon):
    primary = start_daemon()
    with Connection(primary.redis_port) as client:
        assert client.pipeline([["SET", "k", 1], ["WAIT", 0, 0], ["WAIT", 1, 1]]) == [OK, 0, 0]
        client.send([["WAIT", 1, 0]])
        replica = start_daemon("--replica-of", address_of(primary))
        assert client.read() == 1
    assert ask(replica, "GET", "k") == b"1"


def test_settings_that_could_never_be_met_are_refused(start_daemon, tmp_path):
    for flags, complaint in [([], "needs --redis-listen"), (["--snapshot", "x"], "needs a store"),
                             (["--announce", "host"], "HOST:PORT")]:
        refused = run("oneseekd", "--min-replicas", 1, *flags, cwd=tmp_path, status=2)
        assert complaint in refused.stderr
    daemon = start_daemon("--min-replicas", 1, "--sync", "everysec")
    assert "everysec is ignored" in daemon.log
    assert ask(daemon, "CONFIG", "GET", "appendfsync") == [b"appendfsync", b"always"]

"""What operators and their tools ask of the Redis port."""

import os
import pty
import re
import select
import socket
import subprocess
import urllib.request

import pytest
import redis

from programs import PATIENCE_S, hold_port
from resp import OK, Connection, encode
from wire import eventually


def numbers(connection, *names):
    info = connection.info()
    return [int(info[name]) for name in names]


def fetch(port):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://127.0.0.1:{port}/metrics", timeout=PATIENCE_S) as page:
        return page.read().decode()


def test_hits_and_misses_count_the_reads_of_both_ports(daemon, connection):
    connection.pipeline([
        ["SET", "a", 1], ["GET", "a"], ["GET", "b"], ["GET", "a"], ["MGET", "a", "b"],
        ["EXISTS", "a", "b"], ["TTL", "b"], ["STRLEN", "a"], ["MULTI"], ["GETDEL", "b"], ["EXEC"],
        ["INCR", "a"], ["APPEND", "a", 0], ["DEL", "b"], ["MEMORY", "USAGE", "a"]])
    assert numbers(connection, "keyspace_hits", "keyspace_misses") == [5, 5]
    daemon.cli("get", "a")
    daemon.cli("ttl", "a")
    daemon.cli("mget", "a", "b", status=1)
    assert numbers(connection, "keyspace_hits", "keyspace_misses") == [8, 6]


def test_resetstat_starts_info_again_and_leaves_the_metrics(daemon, connection):
    connection.pipeline([["SET", "a", "x" * 5000, "PX", 1], ["NOPE"], ["GET", "b"]])
    eventually(lambda: connection("EXISTS", "a") == 0)
    daemon.cli("compact")
    assert numbers(connection, "expired_keys", "total_error_replies") == [1, 1]
    assert connection("CONFIG", "RESETSTAT") == OK
    connection("ECHO", "x" * 1000)
    assert numbers(connection, "total_net_input_bytes", "total_net_output_bytes", "expired_keys",
                   "total_error_replies", "keyspace_misses", "total_connections_received") == [
        len(encode(["ECHO", "x" * 1000]) + encode(["INFO"])), len("+OK..$1000..") + 1002,
        0, 0, 0, 0]
    assert sorted(connection.info("commandstats", "errorstats")) == [
        "cmdstat_config|resetstat", "cmdstat_echo", "cmdstat_info"]
    assert "oneseek_expirations_total 1" in fetch(daemon.metrics_port)


def test_the_slow_log_keeps_the_latest_slow_commands_and_no_password(connection):
    def logged():
        return [entry[3] for entry in connection("SLOWLOG", "GET", -1)]

    connection.pipeline([["CLIENT", "SETNAME", "shop"], ["SET", "a", "ab" * 1500],
                         ["SET", "b", "b" * 99], ["CONFIG", "SET", "slowlog-log-slower-than", 1],
                         ["LCS", "a", "b"]])
    _, _, time_us, words, _, name = connection("SLOWLOG", "GET", 1)[0]
    assert (words, name) == ([b"LCS", b"a", b"b"], b"shop") and time_us >= 1

    connection.pipeline([
        ["CONFIG", "SET", "slowlog-log-slower-than", 0, "slowlog-max-len", 5], ["PING"],
        ["SET", "k", "v" * 130], ["GET", "k"], ["AUTH", "default", "secret"],
        ["CONFIG", "SET", "requirepass", "secret"], ["DEL", *["k"] * 40]])
    assert logged() == [
        [b"DEL", *[b"k"] * 30, b"... (10 more arguments)"], [b"CONFIG", b"(redacted)"],
        [b"AUTH", b"(redacted)"], [b"GET", b"k"],
        [b"SET", b"k", b"v" * 128 + b"... (2 more bytes)"]]
    assert connection.pipeline([["CONFIG", "SET", "slowlog-log-slower-than", -1],
                                ["SLOWLOG", "RESET"], ["PING"], ["SLOWLOG", "LEN"]])[-1] == 0


def test_writes_without_replies_are_durable_once_a_later_reply_comes(daemon, connection):
    connection.send([["CLIENT", "REPLY", "OFF"], *[["SET", key, key] for key in range(20_000)]])
    assert connection("CLIENT", "REPLY", "ON") == OK
    daemon.restart()
    assert daemon.cli("count").stdout == b"20000\n"


def test_redis_py_reads_the_replies_for_operators(daemon):
    with redis.Redis("127.0.0.1", daemon.redis_port, db=3, client_name="shop") as client:
        client.set("key", "x" * 1000)
        assert client.memory_usage("key", samples=5) == 3 + 1000 + 9
        info = client.client_info()
        assert [info[name] for name in ("name", "db", "multi", "cmd")] == [
            "shop", 3, -1, "client|info"]
        with Connection(daemon.redis_port) as other:
            other.pipeline([["MULTI"], ["PING"], ["PING"]])
            assert [entry["multi"] for entry in client.client_list()] == ["-1", "2"]
        assert client.info("commandstats")["cmdstat_set"]["calls"] == 1


@pytest.mark.parametrize("command, feature", [
    ("FUNCTION LIST", "no functions"), ("FCALL f 0", "no functions"), ("ACL LIST", "no ACL users"),
    ("CONFIG SET notify-keyspace-events KEA", "no key notifications"),
    ("CLIENT TRACKING ON", "no client-side caching"), ("CLUSTER SLOTS", "cluster support disabled"),
])
def test_a_feature_that_is_left_out_is_named(connection, command, feature):
    reply = connection(*command.split())
    assert reply.kind == b"-" and feature in reply.body.decode()


@pytest.mark.parametrize("option, size", [("--bigkeys", 5000), ("--memkeys", 5014)])
def test_redis_cli_finds_the_largest_key(daemon, connection, option, size):
    connection.pipeline([["SELECT", 2], ["SET", "large", "x" * 5000],
                         *[["SET", key, "x" * key] for key in range(300)]])
    done = subprocess.run(["redis-cli", "-h", "127.0.0.1", "-p", str(daemon.redis_port), "-n", "2",
                           option], capture_output=True, text=True, timeout=PATIENCE_S)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Sampled 301 keys" in done.stdout
    assert re.search(rf"Biggest string found .*large.* has {size} bytes", done.stdout)


def test_redis_cli_takes_its_help_from_the_server(daemon, connection):
    docs = connection("COMMAND", "DOCS", *connection("COMMAND", "LIST"))
    assert docs[::2] == connection("COMMAND", "LIST")

    ours, theirs = pty.openpty()
    with subprocess.Popen(["redis-cli", "-h", "127.0.0.1", "-p", str(daemon.redis_port)],
                          env={"TERM": "dumb", "REDISCLI_HISTFILE": "/dev/null"},
                          stdin=theirs, stdout=theirs, stderr=theirs) as prompt:
        try:
            os.write(ours, b"help copy\nhelp @server\nping\n")
            shown = b""
            while b"PONG" not in shown:
                assert select.select([ours], [], [], PATIENCE_S)[0], shown
                shown += os.read(ours, 65536)
        finally:
            prompt.kill()
            os.close(ours)
            os.close(theirs)
    assert b"source destination [DB index] [REPLACE]" in shown
    assert b"List the latest slow commands" in shown and b"(null)" not in shown


def test_the_prometheus_exporter_scrapes_without_error(daemon, connection):
    connection.pipeline([["SELECT", 1], ["SET", "a", 1, "EX", 1000], ["GET", "a"], ["GET", "b"],
                         ["INCRBY", "a", "x"]])
    with hold_port() as held, subprocess.Popen(
            ["prometheus-redis-exporter", "--redis.addr", f"127.0.0.1:{daemon.redis_port}",
             "--web.listen-address", "%s:%d" % held.getsockname(), "--check-keys", "db1=a",
             "--export-client-list"], stderr=subprocess.PIPE, text=True) as exporter:
        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(held.getsockname()) == 0

        try:
            eventually(listens)
            page = fetch(held.getsockname()[1]).splitlines()
        finally:
            exporter.kill()
        assert "level=error" not in exporter.stderr.read()
    for line in ['redis_up 1', 'redis_exporter_last_scrape_error{err=""} 0',
                 'redis_db_keys_expiring{db="db1"} 1', 'redis_keyspace_misses_total 1',
                 'redis_commands_failed_calls_total{cmd="incrby"} 1', 'redis_slowlog_length',
                 'redis_errors_total{err="ERR"} 1', 'redis_key_size{db="db1",key="a"} 1']:
        assert any(row.startswith(line) for row in page), line

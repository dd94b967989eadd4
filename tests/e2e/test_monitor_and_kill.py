"""MONITOR and CLIENT KILL, across network threads and ports."""

import re

import pytest

from calls import NativeCaller, RespCaller
from resp import OK, QUEUED, Connection, Typed, error
from wire import MIB, Native


def address_of(client):
    return "%s:%d" % client.socket.getsockname()


def shown(monitor):
    """The lines without their times, and without that of the PING that asks for them."""
    lines = [re.fullmatch(rb"\d{10}\.\d{6} (.*)", line)[1].decode() for line in monitor.arrived()]
    return [line for line in lines if '"PING" "mark"' not in line]


def test_a_monitor_sees_commands_as_they_run(daemon, connection, caller):
    monitor = caller(daemon)
    assert monitor("MONITOR") == OK
    connection.pipeline([
        ["set", "k", b'"\\\r\n\t\a\b\0\xff~'], ["GET", "k"], ["NOSUCH"], ["SELECT", 2], ["MULTI"],
        ["INCR", "n"], ["DBSIZE"], ["exec"]])
    here = address_of(connection)
    assert shown(monitor) == [
        rf'[0 {here}] "set" "k" "\"\\\r\n\t\a\b\x00\xff~"', f'[0 {here}] "GET" "k"',
        f'[0 {here}] "SELECT" "2"', f'[2 {here}] "MULTI"', f'[2 {here}] "INCR" "n"',
        f'[2 {here}] "DBSIZE"', f'[2 {here}] "exec"']
    assert b" flags=O " in connection("CLIENT", "LIST")

    monitor.arrived()
    connection("SET", "large", b"v" * MIB)
    (line,) = shown(monitor)
    assert line.endswith('vv" ...') and len(line) < MIB // 2
    monitor.pipeline([["RESET"], ["HELLO", 3]])
    monitor.arrived()
    connection("GET", "k")
    assert monitor.arrived() == []


def test_a_monitor_sees_native_requests_for_keys(daemon):
    monitor, client = RespCaller(daemon), Native(daemon)
    assert monitor("MONITOR") == OK
    writes = [{"op": "OP_INCREMENT", "key": b"n", "by": -2}, {"op": "OP_DELETE", "key": b"k"}]
    requests = [Native.set(b"k", b"v"), Native.get(b"k"), Native.request("SELECT", database=1),
                Native.mget([b"a", b"b"]), Native.request("BATCH", writes=writes * 200)]
    client.send(b"".join(requests))
    for _ in requests:
        client.response()
    here = address_of(client)
    assert shown(monitor) == [
        f'[0 {here}] "OP_PUT" "k" "v"', f'[0 {here}] "OP_GET" "k"', f'[1 {here}] "OP_MGET" "a" "b"',
        *[f'[1 {here}] "OP_INCREMENT" "n" "-2"', f'[1 {here}] "OP_DELETE" "k"'] * 200]


def test_a_monitor_sees_a_scripts_commands_once_even_if_it_is_rerun(daemon, connection):
    monitor = RespCaller(daemon)
    assert monitor("MONITOR") == OK
    # DBSIZE sends the script to a worker, where it starts again.
    script = "redis.call('incr', 'n') return redis.call('dbsize')"
    assert connection("EVAL", script, 0) == 1
    assert shown(monitor) == [f'[0 {address_of(connection)}] "EVAL" "{script}" "0"',
                              '[0 lua] "incr" "n"', '[0 lua] "dbsize"']


def test_a_monitor_sees_no_password(start_daemon):
    daemon = start_daemon(env={"ONESEEK_PASSWORD": "secret"})
    monitor = RespCaller(daemon, "AUTH", "default", "secret")
    assert monitor("MONITOR") == OK
    with Connection(daemon.redis_port) as other:
        assert other("MONITOR").body.startswith(b"NOAUTH")
        other.pipeline([["AUTH", "secret?"], ["AUTH", "default", "secret"],
                        ["HELLO", 2, "AUTH", "default", "secret"], ["HELLO", 2, "AUHT", "secret"]])
    assert [line.split("] ")[1].replace('"(redacted)"', "?") for line in shown(monitor)] == [
        '"AUTH" ?', '"AUTH" ? ?', '"HELLO" "2" "AUTH" ? ?', '"HELLO" "2" ? ?']


def test_kill_by_each_filter(daemon, caller):
    killer = caller(daemon)

    def victims():
        made = [NativeCaller(daemon), NativeCaller(daemon), RespCaller(daemon), RespCaller(daemon)]
        assert [each("PING", 1) for each in made] == [b"1"] * 4
        return made

    first, second, third, fourth = everyone = victims()
    assert killer("CLIENT", "KILL", address_of(first)) == OK
    assert killer("CLIENT", "KILL", address_of(first)) == error("ERR No such client")
    assert killer("CLIENT", "KILL", "ID", second("CLIENT", "ID"), "TYPE", "pubsub") == 0
    assert killer("CLIENT", "KILL", "ID", second("CLIENT", "ID")) == 1
    assert killer("CLIENT", "KILL", "ADDR", address_of(third), "USER", "default") == 1
    fourth.subscribe("SUBSCRIBE", "c")
    assert killer.pipeline([["MULTI"], ["CLIENT", "KILL", "TYPE", "normal"],
                            ["CLIENT", "KILL", "TYPE", "pubsub"], ["EXEC"],
                            ["PUBLISH", "c", 1]]) == [OK, QUEUED, QUEUED, [0, 1], 0]
    everyone += victims()
    for port in (daemon.port, daemon.redis_port):
        assert killer("CLIENT", "KILL", "LADDR", f"127.0.0.1:{port}") == 2
    assert len(killer("CLIENT", "LIST").splitlines()) == 1
    assert all(each.is_cut_off() for each in everyone)


def test_a_client_that_kills_itself_gets_the_reply_and_runs_nothing_more(daemon, caller):
    client = caller(daemon)
    client.send([["CLIENT", "KILL", "SKIPME", "no"], ["SET", "k", 1]])
    assert client.reply() == 1
    with pytest.raises(ConnectionError):
        client.reply()
    assert Native(daemon)(Native.get(b"k")) is None


@pytest.mark.parametrize("options, text", [
    (["ID", 0], "client-id should be greater than 0"),
    (["ID", "x"], "client-id should be greater than 0"),
    (["TYPE", "x"], "Unknown client type 'x'"),
    (["USER", "x"], "No such user 'x'"),
    (["SKIPME", "x"], "syntax error"),
    (["SKIPME", "no", "ID"], "syntax error"),
])
def test_a_bad_filter_kills_nobody(connection, options, text):
    assert connection.pipeline([["CLIENT", "KILL", *options], ["PING"]]) == [
        error(f"ERR {text}"), Typed(b"+", b"PONG")]

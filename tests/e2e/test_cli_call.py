"""`oneseek call`."""

import json
import os
import signal
import subprocess

from programs import BIN, environment
from test_cli_terminal import terminal  # noqa: F401
from wire import eventually


def test_replies_and_exit_codes(daemon):
    def printed(*words, status=0):
        return daemon.cli("call", *words, status=status).stdout

    assert printed("mset", "a", b"\xff\n", "b", "") == b"OK\n"
    assert printed("get", "a") == b"\xff\n"
    assert printed("get", "b") == printed("get", "none", status=1) == b""
    assert printed("incrby", "n", "-2") == b"-2\n"
    assert printed("mget", "n", "none", "n") == b"-2\n\n-2\n"
    assert printed("scan", 0, "match", "n") == b"0\nn\n"
    assert printed("--", "echo", "--json") == b"--json"
    assert b"\nrole:master\n" in printed("info")
    assert json.loads(printed("--json", "mget", "a", "none")) == [{"base64": "/wo="}, None]
    assert json.loads(printed("config", "get", "save", "--json")) == {"save": ""}
    assert printed("--json", "get", "none", status=1) == b"null\n"
    assert "ERR value is not an integer" in daemon.cli("call", "incr", "a", status=2).stderr
    assert "drop --at" in daemon.cli("--at", "monday", "call", "get", "a", status=2).stderr
    assert daemon.cli("--db", 1, "call", "dbsize").stdout == b"0\n"


def test_a_script_keeps_its_transaction_and_its_database(daemon):
    script = """call select 2
                set k text
                call multi
                call incr k
                call strlen k
                call --json exec
                select 3
                call exists k"""
    assert daemon.cli(stdin=script).stdout.splitlines() == [
        b"OK", b"OK", b"QUEUED", b"QUEUED",
        b'[{"error":"ERR value is not an integer or out of range"},4]', b"0"]


def test_subscribing_prints_messages_until_an_interrupt_or_a_loss(daemon):
    def listen():
        return subprocess.Popen(
            [BIN / "oneseek", "-s", daemon.address, "call", "--json", "psubscribe", "n*"],
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment())

    with listen() as interrupted, listen() as lost:
        try:
            for each in (interrupted, lost):
                assert json.loads(each.stdout.readline()) == ["psubscribe", "n*", 1]
            assert daemon.cli("call", "publish", "news", "hello").stdout == b"2\n"
            for each in (interrupted, lost):
                assert json.loads(each.stdout.readline()) == ["pmessage", "n*", "news", "hello"]
            interrupted.send_signal(signal.SIGINT)
            assert interrupted.wait() == 0
        finally:
            daemon.stop()
        assert lost.wait() == 2 and b"closed the connection" in lost.stderr.read()


def test_the_prompt_goes_on_after_a_subscription_and_after_a_loss(daemon, terminal):  # noqa: F811
    prompt = terminal()
    prompt.await_prompt()
    os.write(prompt.device, b"call subscribe news\n")
    prompt.read_until(b"news\r\n1\r\n")
    daemon.cli("call", "publish", "news", "a\x1bb")
    assert prompt.read_until(b"b\r\n") == b"message\r\nnews\r\na\\x1b"
    os.write(prompt.device, b"\x03")
    prompt.await_prompt()
    eventually(lambda: daemon.cli("call", "publish", "news", "unheard").stdout == b"0\n")

    assert prompt.answer_to(b"call multi") == b"OK"
    daemon.restart()
    assert b"lost" in prompt.answer_to(b"call incr n")
    assert prompt.answer_to(b"call incr n") == b"1"

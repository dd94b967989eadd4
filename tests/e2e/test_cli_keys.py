"""The CLI's commands on keys, its exit codes and its messages."""

import json
import os
import subprocess

import pytest

from programs import BIN, environment


def test_values_are_exact_bytes(daemon):
    value = bytes(range(256)) * 1000 + b"\n"
    assert daemon.cli("set", b"\xff\n", stdin=value).stdout == b""
    assert daemon.cli("get", b"\xff\n").stdout == value
    assert daemon.cli("scan", "--null").stdout == b"\xff\n\0"
    absent = daemon.cli("get", "absent", status=1)
    assert (absent.stdout, absent.stderr) == (b"", "")


def test_words_that_look_like_syntax_are_keys_and_values(daemon):
    words = ["", "[a,b]", "{}", "++", "%%", "-5", "-", "get", "help", "a=b", "\x01x", "007", "a b"]
    for word in words:
        daemon.cli("set", word, word, stdin="not this")
        daemon.cli("set", word, word, f"--if-value={word}")
    assert daemon.cli("mget", *words).stdout.decode().split("\n") == [*words, ""]
    daemon.cli("set", "--", "--help", "-x")
    daemon.cli("set", "--if-value", "-x", "--", "--help", "--")
    assert daemon.cli("get", "--", "--help").stdout == b"--"
    daemon.cli("del", "--", "--help", *words)
    assert daemon.cli("count").stdout == b"0\n"


def test_conditions(daemon):
    daemon.cli("set", "k", "1", "--if-present", status=1)
    daemon.cli("set", "k", "1", "--if-value", "", status=1)
    daemon.cli("set", "k", "2", "--if-absent")
    daemon.cli("set", "k", "3", "--if-absent", status=1)
    daemon.cli("set", "k", "4", "--if-value", "3", status=1)
    daemon.cli("set", "k", "5", "--if-value", "2")
    assert daemon.cli("get", "k").stdout == b"5"


def test_several_keys(daemon):
    for key in "a", "b", "ab":
        daemon.cli("set", key, key.upper())
    assert daemon.cli("mget", "a", "x", "b", status=1).stdout == b"A\n\nB\n"
    assert sorted(daemon.cli("scan", "--match", "a*").stdout.split()) == [b"a", b"ab"]
    assert daemon.cli("scan", "--match", "").stdout == b""
    assert daemon.cli("exists", "--stdin", stdin="\ufeffb\r\nx\n\nab").stdout == b"b\nab\n"
    daemon.cli("exists", "--stdin", stdin="\n" * 70000, status=1)
    daemon.cli("del", "a", "x", "b", status=1)
    daemon.cli("exists", "a", status=1)
    daemon.cli("exists", "ab")
    daemon.cli("del", "ab")
    daemon.cli("del", "ab", status=1)


def test_counters(daemon):
    assert daemon.cli("incr", "n").stdout == b"1\n"
    assert daemon.cli("incr", "n", "-010").stdout == b"-9\n"
    daemon.cli("incr", "n", -2**63, status=2)
    daemon.cli("set", "text", "abc")
    assert "integer" in daemon.cli("incr", "text", status=2).stderr
    assert daemon.cli("get", "n").stdout == b"-9"


def test_expiries(daemon):
    daemon.cli("ttl", "k", status=1)
    daemon.cli("expire", "k", "1h", status=1)
    daemon.cli("set", "k", "v", "--ttl", "1h30m")
    daemon.cli("set", "k", "w", "--keep-ttl")
    assert 5000 < int(daemon.cli("ttl", "k").stdout) <= 5400
    daemon.cli("persist", "k")
    daemon.cli("persist", "k", status=1)
    assert daemon.cli("ttl", "k").stdout == b"-1\n"
    daemon.cli("expire", "k", "900")
    assert 500_000 < int(daemon.cli("ttl", "k", "--ms").stdout) <= 900_000
    daemon.cli("expire", "k", "0")
    daemon.cli("exists", "k", status=1)


def test_bad_input_gets_a_message_and_changes_nothing(daemon):
    for words, message in [
        (["nonsense"], "no command 'nonsense'"),
        (["\x1b[2J"], r"\x1b[2J"),
        (["snapshot"], "needs one of"),
        (["get"], "KEY is required"),
        (["get", "a", "b"], "not expected: b"),
        (["exists"], "KEY or --stdin"),
        (["set", "k", "v", "--ttl", "soon"], "not a duration"),
        (["set", "k", "v", "--ttl", "0"], "more than 0"),
        (["set", "k", "v", "--if-absent", "--if-present"], "only one"),
        (["set", "k" * 65537, "v"], "64 KiB"),
        (["set", "k", "--if-absent=true"], "--if-absent takes no value"),
        (["--tls=false", "del", "k"], "--tls takes no value"),
        (["incr", "k", "1.5"], "not a 64-bit integer"),
        (["--at", "", "get", "k"], "needs a name"),
        (["--at", "a", "--snapshot", "b", "get", "k"], "not both"),
        (["bench", "--writes", "50"], "from 0 to 1"),
        (["bench", "-c", "-1"], "not a whole number"),
    ]:
        done = daemon.cli(*words, status=2)
        assert done.stdout == b"" and done.stderr.startswith("oneseek: ") and message in done.stderr
    assert "64 MiB" in daemon.cli("set", "k", stdin=bytes((64 << 20) + 1), status=2).stderr
    assert daemon.cli("count").stdout == b"0\n"


def test_finding_the_server(daemon, cli):
    cli("ping", env={"ONESEEK_SERVER": daemon.address})
    cli("ping", "-s", f"localhost:{daemon.port}", env={"ONESEEK_SERVER": "no address"})
    assert "native port" in cli("-s", f"127.0.0.1:{daemon.redis_port}", "--timeout", "200ms",
                                "ping", status=2).stderr
    daemon.stop()
    assert daemon.address in daemon.cli("get", "k", status=2).stderr
    daemon.launch()
    daemon.cli("ping", "--wait", "2m")
    daemon.wait_for_log(r" ready\b")


def test_help_and_version_need_no_server(cli):
    assert cli("--version").stdout.startswith(b"oneseek 0.")
    assert b"snapshot rollback" in cli("--help").stdout
    assert b"snapshot rollback" in cli("help").stdout
    assert b"--yes" in cli("snapshot", "restore", "--help").stdout


@pytest.mark.parametrize("command", [["get", "k"], ["export"]])
def test_output_that_is_lost_is_an_error(daemon, command):
    daemon.cli("set", "k", "v")
    with open("/dev/full", "wb") as full:
        done = subprocess.run([BIN / "oneseek", "-s", daemon.address, *command], stdout=full,
                              stderr=subprocess.PIPE, env=environment())
    assert done.returncode == 2 and b"No space left" in done.stderr


def test_script_stops_at_its_first_error(daemon):
    script = "# a comment\nset k 'a b'\n\nget absent\nmget k\nset swallow\nset never 1\n"
    assert daemon.cli(stdin=script, status=2).stdout == b"a b\n"
    assert daemon.cli(stdin="scan\nexists never\nquit\nping", status=1).stdout == b"k\n"


def test_blank_lines_and_comments_do_not_change_a_scripts_exit_code(daemon):
    daemon.cli(stdin="\ufeffexists absent\r\n\r\n  # a comment\n", status=1)


def test_script_that_cannot_be_read_is_an_error(tmp_path):
    folder = os.open(tmp_path, os.O_RDONLY)
    done = subprocess.run([BIN / "oneseek"], stdin=folder, capture_output=True, env=environment())
    os.close(folder)
    assert done.returncode == 2 and b"Is a directory" in done.stderr


def test_refusal_names_where_the_password_comes_from(start_daemon):
    guarded = start_daemon(env={"ONESEEK_PASSWORD": "sesame"})
    assert "ONESEEK_PASSWORD or --password-file" in guarded.cli("ping", status=2).stderr


@pytest.mark.parametrize("dialect", ["native", "redis"])
def test_bench_counts_what_the_server_answers(daemon, cli, dialect):
    def bench(*flags):
        redis = ["--redis"] if dialect == "redis" else []
        return json.loads(cli("-s", f"127.0.0.1:{daemon.ports[dialect]}", "bench", "--json", "-c",
                              3, "-P", 7, *redis, *flags).stdout)

    assert bench("-n", 100)["misses"] == 100
    assert bench("--fill", "--keys", 500, "--value-size", 9)["writes"] == 500
    assert sorted(daemon.cli("scan").stdout.split()) == [b"key:%012d" % n for n in range(500)]
    assert len(daemon.cli("get", "key:000000000499").stdout) == 9

    mixed = bench("-n", 2000, "--keys", 500, "--writes", 0.25, "--zipf", 0.99)
    assert (mixed["hits"] + mixed["writes"], mixed["errors"]) == (2000, 0)
    assert 420 < mixed["writes"] < 580  # Four standard deviations.
    latencies = [mixed["latency_us"][name] for name in ("p50", "p90", "p99", "p99.9", "max")]
    assert 0 < latencies[0] and latencies == sorted(latencies)

    assert bench("-n", 21, "--keys", 500, "--rate", 200)["seconds"] >= 0.1
    assert bench("--duration", "100ms")["seconds"] >= 0.1
    assert bench("-n", 14, "--keys", 1, "--writes", 0.5, "--value-size", 3 << 20)["misses"] == 0

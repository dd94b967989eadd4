"""Numbered databases through the CLI, in snapshots, and under --databases."""

import json
import re
import signal
from pathlib import Path

import pytest

from programs import run
from resp import NULL, NULL_ARRAY, OK, QUEUED, Connection

EXPORT = ('{"key":"k","value":"zero"}\n'
          '{"db":2,"type":"string","key":"k","value":"two","expires_at_ms":99999999999999}\n'
          '{"db":11,"type":"string","key":"k","value_base64":"/w=="}\n')


def imported(daemon, text, *options, **expected):
    return daemon.cli("import", "-", "--format", "jsonl", *options, stdin=text, **expected)


def exported(cli, *options):
    return cli("export", *options).stdout.decode()


def test_both_ports_share_the_databases_across_a_kill(daemon, connection):
    assert connection.pipeline([
        ["SET", "k", 0], ["SELECT", 3], ["SET", "k", 3], ["SET", "t", 3, "EX", 1000], ["GET", "k"],
        ["SELECT", 4], ["SET", "k", 4], ["FLUSHDB"], ["SWAPDB", 3, 5], ["SELECT", 5], ["DBSIZE"],
    ]) == [OK, OK, OK, OK, b"3", OK, OK, OK, OK, OK, 2]
    assert b" db=5 " in connection("CLIENT", "LIST")
    keyspace = re.fullmatch(rb"# Keyspace\r\ndb0:keys=1,expires=0,avg_ttl=0\r\n"
                            rb"db5:keys=2,expires=1,avg_ttl=(\d+)\r\n",
                            connection("INFO", "keyspace"))
    assert connection("PTTL", "t") <= int(keyspace[1]) <= 1_000_000
    daemon.restart()
    assert daemon.cli("--db", 5, "incr", "k").stdout == b"4\n"
    assert daemon.cli("get", "k").stdout == b"0"
    assert [daemon.cli("count", "--db", db).stdout for db in (3, 4, 5)] == [b"0\n", b"0\n", b"2\n"]
    stats = json.loads(daemon.cli("stats", "--json").stdout)
    assert (stats["keys_estimate"], stats["db5_keys"], stats["db5_expiring_keys"]) == (3, 2, 1)


@pytest.mark.parametrize("change, aborts", [
    (["SET", "k", 1], False), (["FLUSHDB"], False), (["SWAPDB", 0, 2], False),
    (["COPY", "k", "k", "DB", 1, "REPLACE"], True), (["SWAPDB", 2, 1], True), (["FLUSHALL"], True),
])
def test_a_watch_keeps_to_the_database_that_it_was_made_in(daemon, connection, change, aborts):
    connection.pipeline([["SET", "k", 0], ["SELECT", 1], ["SET", "k", 1], ["WATCH", "k"],
                         ["SELECT", 0]])
    with Connection(daemon.redis_port) as other:
        other(*change)
    assert connection.pipeline([["MULTI"], ["SELECT", 7], ["GET", "k"], ["EXEC"]]) == [
        OK, QUEUED, QUEUED, NULL_ARRAY if aborts else [OK, NULL]]


def test_a_database_that_the_server_lacks_gets_no_write(daemon, tmp_path):
    for database, message in [(16, "0 to 15"), (4096, "not a database"), ("x", "not a database")]:
        assert message in daemon.cli("--db", database, "set", "k", 1, status=2).stderr
    (tmp_path / "in.jsonl").write_text(EXPORT.replace(":11,", ":16,"))
    assert "no database 16" in daemon.cli("import", tmp_path / "in.jsonl", status=2).stderr
    assert exported(daemon.cli) == ""


def test_export_import_and_snapshots_cover_every_database(daemon, start_daemon, cli, tmp_path):
    imported(daemon, EXPORT)
    assert exported(daemon.cli) == EXPORT
    daemon.cli("snapshot", "create", "all")
    daemon.cli("del", "k", "--db", 2)
    assert exported(daemon.cli, "--at", "all") == EXPORT
    assert "all databases" in daemon.cli("snapshot", "restore", "all", "--yes", "--db", 2,
                                         status=2).stderr
    daemon.cli("snapshot", "restore", "all", "--yes")
    assert daemon.cli("get", "k", "--db", 2).stdout == b"two"

    file = tmp_path / "file"
    cli("build", "-", "-o", file, stdin=EXPORT)
    assert exported(cli, "--snapshot", file) == EXPORT
    assert cli("--snapshot", file, "--db", 2, "get", "k").stdout == b"two"
    assert b"in database 11    1\n" in cli("inspect", file).stdout
    assert exported(start_daemon("--snapshot", file).cli) == EXPORT


def test_db_exports_one_database_and_imports_into_another(daemon, tmp_path):
    imported(daemon, EXPORT)
    two = exported(daemon.cli, "--db", 2)
    assert two == EXPORT.splitlines(keepends=True)[1]
    imported(daemon, two, "--db", 5)
    assert exported(daemon.cli, "--db", 5) == two.replace(":2,", ":5,")
    (tmp_path / "in.jsonl").write_text(EXPORT)
    assert "would mix" in daemon.cli("import", tmp_path / "in.jsonl", "--db", 6, status=2).stderr
    assert exported(daemon.cli, "--db", 6) == ""


def test_fields_of_other_programs_choose_no_database(daemon):
    notes = imported(daemon, '{"key":"a","value":"1","db":3,"type":"invoice"}\n'
                             '{"key":"b","value":"1","db":"main","type":"string"}\n').stderr
    assert "note: 1 row with a db" in notes
    imported(daemon, '{"id":"c","value":"1","db":3,"type":"string"}\n', "--key", "id")
    assert daemon.cli("count").stdout == b"3\n"
    for fields, message in [('"db":-1,"type":"string"', "0 to 4095"),
                            ('"db":0,"type":"hash"', "elements")]:
        assert message in imported(daemon, '{"key":"d","value":"",%s}' % fields, status=2).stderr


def test_the_prompt_and_the_load_generator_select(daemon, cli):
    script = "set a 1\nselect 2\nset a 22\nget a\nselect\nexists a\nselect 16\nset b 1\n"
    assert daemon.cli("--db", 1, stdin=script, status=2).stdout == b"22"
    daemon.cli("bench", "--fill", "--keys", 30, "-c", 3, "--db", 3)
    cli("-s", f"127.0.0.1:{daemon.redis_port}", "bench", "--redis", "--fill", "--keys", 40,
        "-c", 3, "--db", 4)
    daemon.cli("bench", "--fill", "--db", 16, status=2)
    assert [int(daemon.cli("count", "--db", db).stdout) for db in range(5)] == [0, 1, 1, 30, 40]


def refusal(*flags):
    return run("oneseekd", "--listen", "127.0.0.1:0", *flags, status=None)


def test_lowering_databases_hides_no_key_of_a_store(daemon, start_daemon):
    imported(daemon, EXPORT)
    daemon.cli("snapshot", "create", "all")
    daemon.cli("del", "k", "--db", 11)
    daemon.stop()
    refused = refusal("--dir", daemon.folder, "--databases", 2)
    assert refused.returncode != 0 and "--databases 3 or more" in refused.stderr

    lowered = start_daemon("--databases", 3, folder=daemon.folder)
    assert "--databases 12" in lowered.cli("snapshot", "restore", "all", "--yes", status=2).stderr
    assert "no database 11" in lowered.cli("export", "--at", "all", status=2).stderr
    assert exported(lowered.cli).splitlines() == EXPORT.splitlines()[:2]


def test_lowering_databases_hides_no_key_of_a_served_file(start_daemon, cli, tmp_path):
    file = tmp_path / "file"
    cli("build", "-", "--format", "tsv", "-o", file, "--db", 3, stdin="k\tthree\n")
    daemon = start_daemon("--snapshot", file, "--databases", 4)
    cli("build", "-", "-o", file, stdin=EXPORT)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_for_log("--databases 12 or more; still serving the old")
    assert daemon.cli("get", "k", "--db", 3).stdout == b"three"
    assert "--databases 12" in refusal("--snapshot", file, "--databases", 4).stderr


@pytest.mark.parametrize("compacted, doubt", [(False, "write lost"), (True, "lost")])
def test_repair_names_the_database_of_a_doubtful_key(daemon, cli, compacted, doubt):
    for database, letter in [(0, "a"), (7, "b"), (3, "c")]:
        daemon.cli("set", "k", letter * 5000, "--db", database)
    if compacted:
        daemon.cli("compact")
    daemon.stop()
    for path in daemon.folder.glob("*.table" if compacted else "*.log"):
        path.write_bytes(path.read_bytes().replace(b"b" * 100, b"x" + b"b" * 99, 1))
    cli("repair", daemon.folder, status=1)
    named = Path(f"{daemon.folder}.repaired/affected-keys.jsonl").read_text()
    assert json.loads(named) == {"db": 7, "type": "string", "key": "k", "value": doubt}

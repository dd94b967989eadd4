"""Whole data sets through the CLI: import, export, stats and snapshots on a server."""

import json
import socket
import subprocess
import threading
from pathlib import Path

import pytest
import redis

from programs import BIN, PATIENCE_S, environment

WORDS = Path("/usr/share/dict/american-english-insane")
RECORDS = [
    {"key": "plain", "value": "text"},
    {"key": "", "value": ""},
    {"key_base64": "/wA=", "value": "line\nbreak"},
    {"key": "expiring", "value_base64": "gA==", "expires_at_ms": 4_000_000_000_123},
]


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def in_order(records):
    return sorted(records, key=lambda record: sorted(record.items()))


def exported(run, *flags):
    return in_order(map(json.loads, run(*flags, "export").stdout.splitlines()))


def stats_of(daemon):
    return json.loads(daemon.cli("stats", "--json").stdout)


def test_word_list_survives_a_kill_and_filters_pass_one_in_a_hundred(start_daemon, tmp_path):
    words = WORDS.read_text().splitlines()
    pairs = {word: str(line) for line, word in enumerate(words, 1)}
    (tmp_path / "words.tsv").write_text("".join(f"{k}\t{v}\n" for k, v in pairs.items()))
    daemon = start_daemon("--memory", "8MiB")
    # With so little memory, a slow machine's merges can hold a write back for long.
    assert "read 663473 rows" in daemon.cli("--timeout", 0, "import", tmp_path / "words.tsv").stderr
    assert stats_of(daemon)["flushes"] > 1
    daemon.restart()
    assert daemon.cli("count").stdout == b"663473\n"
    records = json.loads(b"[%s]" % b",".join(daemon.cli("export").stdout.splitlines()))
    assert len(records) == len(pairs)
    assert {record["key"]: record["value"] for record in records} == pairs

    before = stats_of(daemon)
    daemon.cli("exists", "--stdin", stdin="".join(f"{w}?\n" for w in words[:100_000]), status=1)
    after = stats_of(daemon)
    checks, passed = (after[n] - before[n] for n in ("filter_checks", "filter_false_positives"))
    assert checks > 90_000  # A key whose position no table covers meets no filter.
    assert 0.005 < passed / checks < 0.015


def test_export_reads_back_exactly_and_the_last_record_wins(daemon):
    stale = [{"key": "plain", "value": "old"}, {"key": "gone", "value": "old"},
             {"key": "gone", "value": "expired", "expires_at_ms": 5}]
    daemon.cli("import", "-", "--format", "jsonl", stdin=json_lines(stale + RECORDS))
    assert exported(daemon.cli) == in_order(RECORDS)
    assert daemon.cli("export", "--match", "pl*").stdout == b'{"key":"plain","value":"text"}\n'


def test_bad_row_in_a_file_stores_nothing_and_in_a_pipe_says_what_was_stored(daemon, tmp_path):
    text = "".join(f"{n}\tv\n" for n in range(3000)) + "three\tcells\there\nlast\tv\n"
    (tmp_path / "rows.tsv").write_text(text)
    assert "line 3001" in daemon.cli("import", tmp_path / "rows.tsv", status=2).stderr
    assert daemon.cli("count").stdout == b"0\n"
    piped = daemon.cli("import", "-", "--format", "tsv", stdin=text, status=2)
    assert "(the first 3000 records are stored)" in piped.stderr
    daemon.cli("import", tmp_path / "rows.tsv", "--skip-bad")
    assert daemon.cli("count").stdout == b"3001\n"


def test_import_that_loses_its_server_claims_no_more_than_it_knows(tmp_path, cli):
    (tmp_path / "rows.tsv").write_text("".join(f"{n}\tv\n" for n in range(1500)))

    def answer_one_batch_of_two(listener):
        with listener.accept()[0] as connection, connection.makefile("rb") as requests:
            for response in b"\0\0\0\0", b"\0\0\0\2\x18\1", b"":  # The first is to the greeting.
                requests.read(int.from_bytes(requests.read(4), "big"))
                connection.sendall(response)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer_one_batch_of_two, args=[listener], daemon=True).start()
        cut = cli("-s", f"127.0.0.1:{listener.getsockname()[1]}", "--timeout", 0, "import",
                  tmp_path / "rows.tsv", status=2)
    assert "the first 1000 records are stored, and some later ones may be" in cut.stderr


def test_stats_follow_a_compaction(daemon):
    daemon.cli("bench", "--fill", "--keys", 2000, "-P", 40)
    daemon.cli("compact")
    stats = stats_of(daemon)
    assert stats["records"] == 2000 and stats["index_bytes"] > 0
    assert {"keys_estimate", "longest_chain", "disk_bytes", "table_reads"} <= stats.keys()
    text = daemon.cli("stats").stdout.decode()
    assert "keys_estimate" in text and "theory" in text.lower()


@pytest.fixture
def pulled(daemon, tmp_path):
    """The file of the daemon's snapshot `first`, which holds RECORDS."""
    daemon.cli("import", "-", "--format", "jsonl", stdin=json_lines(RECORDS))
    daemon.cli("snapshot", "create", "first")
    daemon.cli("snapshot", "pull", "first", tmp_path / "first.snap")
    return tmp_path / "first.snap"


def test_snapshot_reads_alike_on_the_server_and_as_a_file(daemon, pulled):
    daemon.cli("set", "plain", "changed")
    for where in ["--at", "first"], ["--snapshot", pulled]:
        assert exported(daemon.cli, *where) == in_order(RECORDS)
        assert daemon.cli(*where, "mget", "plain", "x", status=1).stdout == b"text\n\n"
        assert daemon.cli(*where, "exists", "--stdin", stdin="x\nplain").stdout == b"plain\n"
        assert daemon.cli(*where, "scan", "--match", "e*").stdout == b"expiring\n"
        assert daemon.cli(*where, "count").stdout == b"4\n"
        assert daemon.cli(*where, "ttl", "plain").stdout == b"-1\n"
        assert int(daemon.cli(*where, "ttl", "expiring").stdout) > 0
        assert json.loads(daemon.cli(*where, "stats", "--json").stdout)["records"] == 4
        assert "read-only" in daemon.cli(*where, "set", "k", "v", status=2).stderr
    assert "absent" in daemon.cli("--at", "absent", "get", "plain", status=2).stderr


def test_push_rollback_restore_and_delete(daemon, pulled):
    daemon.cli("set", "plain", "changed")
    daemon.cli("snapshot", "create", "served")
    daemon.cli("snapshot", "rollback", "served", status=2)
    daemon.cli("snapshot", "push", "served", pulled)
    assert daemon.cli("--at", "served", "get", "plain").stdout == b"text"
    listed = daemon.cli("snapshot", "list").stdout.decode()
    rows = [line.split("\t") for line in listed.splitlines()]
    size = str(pulled.stat().st_size)
    assert [[*row[:3], row[4]] for row in rows] == [
        ["first", "4", size, ""], ["served", "4", size, "can roll back"]]
    daemon.cli("snapshot", "rollback", "served")
    assert daemon.cli("--at", "served", "get", "plain").stdout == b"changed"

    assert daemon.cli("snapshot", "restore", "first", status=2).stderr.count("--yes") == 1
    assert "--yes" not in daemon.cli("snapshot", "restore", "../first", status=2).stderr
    assert daemon.cli("get", "plain").stdout == b"changed"
    daemon.cli("snapshot", "restore", "first", "--yes")
    assert exported(daemon.cli) == in_order(RECORDS)
    daemon.cli("snapshot", "delete", "served")
    daemon.cli("snapshot", "delete", "served", status=2)


def test_failed_transfers_change_nothing(daemon, pulled, tmp_path):
    good = pulled.read_bytes()
    (tmp_path / "cut.snap").write_bytes(good[:-1])
    for file in "cut.snap", "absent.snap", ".":
        daemon.cli("snapshot", "push", "first", tmp_path / file, status=2)
    assert exported(daemon.cli, "--at", "first") == in_order(RECORDS)

    files = set(tmp_path.iterdir())
    daemon.cli("snapshot", "pull", "absent", pulled, status=2)
    daemon.cli("snapshot", "pull", "first", tmp_path, status=2)
    [stored] = (daemon.folder / "snapshots").iterdir()
    with stored.open("r+b") as file:
        file.seek(good.index(b"text"))
        file.write(b"T")
    assert "checksum" in daemon.cli("snapshot", "pull", "first", pulled, status=2).stderr
    assert pulled.read_bytes() == good and set(tmp_path.iterdir()) == files


def test_snapshot_under_two_key_writes_is_whole_and_travels(start_daemon, daemon, pulled):
    daemon.cli("bench", "--fill", "--keys", 1000, "--value-size", 10_000)  # Several windows.
    started, stop = threading.Event(), threading.Event()

    def write_pairs():
        with redis.Redis("127.0.0.1", daemon.redis_port) as client:
            while not stop.is_set():
                client.pipeline().incr("left").incr("right").execute()
                started.set()

    writer = threading.Thread(target=write_pairs)
    writer.start()
    try:
        assert started.wait(PATIENCE_S)
        for _ in range(8):
            daemon.cli("snapshot", "create", "busy")
            left, right = daemon.cli("--at", "busy", "mget", "left", "right").stdout.split()
            assert left == right
    finally:
        stop.set()
        writer.join()

    daemon.cli("snapshot", "pull", "busy", pulled)
    empty = start_daemon()
    empty.cli("snapshot", "push", "busy", pulled)
    empty.cli("snapshot", "restore", "busy")
    restored = exported(empty.restart().cli)
    assert restored == exported(daemon.cli, "--at", "busy")
    assert len(restored) == 1006 and all(record in restored for record in RECORDS)


def test_killing_a_snapshot_server_fails_no_read(start_daemon, pulled):
    servers = [start_daemon("--snapshot", pulled) for _ in range(3)]
    command = [BIN / "oneseek", "-s", ",".join(server.address for server in servers)]
    with subprocess.Popen([*command, "exists", "--stdin"], stdin=subprocess.PIPE, bufsize=0,
                          stdout=subprocess.PIPE, env=environment()) as reader:
        for doomed in *servers[:2], None:
            for _ in range(50):
                reader.stdin.write(b"plain\n")
                assert reader.stdout.readline() == b"plain\n"
            if doomed:
                doomed.kill()
    assert reader.returncode == 0

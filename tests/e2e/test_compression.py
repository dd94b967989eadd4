"""Compressed tables and snapshots, on the rows of a real file."""

import json

from resp import Connection

ROWS = ["/usr/share/ieee-data/oui.csv", "--key", "Assignment"]


def test_rows_take_half_their_size_and_come_back_exactly(start_daemon):
    daemons = start_daemon(), start_daemon("--compression", "off")
    for daemon in daemons:
        daemon.cli("import", *ROWS)
        daemon.cli("compact")
    packed, plain = (json.loads(daemon.cli("stats", "--json").stdout) for daemon in daemons)
    assert packed["table_bytes"] < 0.52 * plain["raw_bytes"] < 0.52 * plain["table_bytes"]
    packed, plain = (sorted(daemon.cli("export").stdout.splitlines()) for daemon in daemons)
    assert packed == plain

    keys = [json.loads(line)["key"] for line in plain[::50]]
    script = [command for key in keys for command in (
        ["GET", key], ["STRLEN", key], ["GETRANGE", key, 5, 40], ["APPEND", key, "!"],
        ["GET", key])]
    with Connection(daemons[0].redis_port) as one, Connection(daemons[1].redis_port) as other:
        assert one("MGET", *keys) == other("MGET", *keys)
        assert one.pipeline(script) == other.pipeline(script)

    daemons[0].cli("snapshot", "create", "plain")
    assert b"ONESEEKD" not in next((daemons[0].folder / "snapshots").iterdir()).read_bytes()


def test_a_compressed_snapshot_holds_the_same_records(cli, daemon, tmp_path):
    packed, plain = tmp_path / "packed.snapshot", tmp_path / "plain.snapshot"
    cli("build", *ROWS, "-o", packed, "--compress")
    cli("build", *ROWS, "-o", plain)
    assert packed.stat().st_size < 0.5 * plain.stat().st_size
    cli("verify", packed)
    daemon.cli("snapshot", "push", "packed", packed)
    daemon.cli("snapshot", "restore", "packed")
    exports = [cli("--snapshot", packed, "export"), cli("--snapshot", plain, "export"),
               daemon.cli("export")]
    assert len({frozenset(export.stdout.splitlines()) for export in exports}) == 1


def test_a_limited_store_that_would_expand_a_snapshot_refuses_it(cli, start_daemon, tmp_path):
    cli("build", *ROWS, "-o", tmp_path / "packed", "--compress")
    daemon = start_daemon("--max-disk", "8MiB", "--compression", "off")
    daemon.cli("snapshot", "push", "packed", tmp_path / "packed")
    assert "--compression auto" in daemon.cli("snapshot", "restore", "packed", status=2).stderr

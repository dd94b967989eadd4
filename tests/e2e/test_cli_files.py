"""The options of import, build and export. tests/client/cli/records has the kinds of file."""

import gzip
import json

ROWS = b"sku,price\nA, 1\nB,22222\n"
COLUMNS = ["--key", "sku", "--value", "price"]


def test_unusable_input_leaves_the_old_snapshot(cli, tmp_path):
    def build(name, content, *options, status=2):
        (tmp_path / name).write_bytes(content)
        return cli("build", name, *options, "-o", "out", cwd=tmp_path, status=status).stderr

    assert "wrote 0 keys" in build("empty.csv", b"", status=0)
    assert "wrote 2 keys" in build("rows.csv.gz", gzip.compress(ROWS), *COLUMNS, status=0)
    good = (tmp_path / "out").read_bytes()
    assert 'no column is named "sku"' in build("empty.csv", b"", *COLUMNS)
    assert "out was left as it is" in build("empty.jsonl", b"\n")
    assert "out was left as it is" in build("empty.csv.gz", gzip.compress(b""))
    assert "every row is bad" in build("bad.jsonl", b"oops\n", "--skip-bad")
    assert "cut short" in build("cut.csv.gz", gzip.compress(ROWS)[:-10], *COLUMNS, "--skip-bad")
    assert "cannot expire" in build("a.txt", b"a\n", "--fingerprints", 8, "--ttl", "1h")
    assert "wrote nothing" in build("a.csv", b"a,1\n", "--dry-run", status=0)
    assert (tmp_path / "out").read_bytes() == good
    assert "note: a.csv holds no records" in build("a.csv", b"sku,price\n", *COLUMNS, status=0)


def test_a_dry_run_shows_what_import_and_build_then_store(daemon, cli, tmp_path):
    options = ["-", *COLUMNS, "--trim", "--prefix", "sku:", "--ttl", "1h"]
    for command in "import", "build":
        shown = daemon.cli(command, *options, "--dry-run", stdin=ROWS).stdout.splitlines()
        assert [(each["key"], each["value"]) for each in map(json.loads, shown)] == [
            ("sku:A", "1"), ("sku:B", "22222")]
    assert daemon.cli("count").stdout == b"0\n"

    daemon.cli("import", *options, stdin=gzip.compress(ROWS))
    cli("build", *options, "-o", tmp_path / "out", stdin=ROWS)
    for where in [], ["--snapshot", tmp_path / "out"]:
        assert daemon.cli(*where, "get", "sku:A").stdout == b"1"
        assert 3000 < int(daemon.cli(*where, "ttl", "sku:B").stdout) <= 3600


def test_a_damaged_file_stores_nothing_even_when_bad_rows_are_skipped(daemon, tmp_path):
    packed = bytearray(gzip.compress(b"".join(b"%d,v\n" % n for n in range(100_000)), 1))
    packed[-8] ^= 1
    (tmp_path / "a.csv.gz").write_bytes(packed)
    assert "damaged" in daemon.cli("import", tmp_path / "a.csv.gz", "--skip-bad", status=2).stderr
    assert daemon.cli("count").stdout == b"0\n"


def test_csv_export_escapes_formulas_and_says_what_it_cannot_hold(daemon):
    csv = ["export", "--format", "csv"]
    daemon.cli("set", "sum", "=SUM(A1,A2)", "--ttl", "1h")
    escaped = daemon.cli(*csv)
    assert escaped.stdout == b"key,value\nsum,\"'=SUM(A1,A2)\"\n"
    assert "--raw" in escaped.stderr and "expiry of 1 key" in escaped.stderr
    assert daemon.cli(*csv, "--raw").stdout == b'key,value\nsum,"=SUM(A1,A2)"\n'
    daemon.cli("--db", 1, "call", "hset", "user", "name", "Ann")
    assert "--db" in daemon.cli(*csv, status=2).stderr
    assert "a collection" in daemon.cli(*csv, "--db", 1, status=2).stderr
    assert "not known" in daemon.cli("export", "--format", "xml", status=2).stderr

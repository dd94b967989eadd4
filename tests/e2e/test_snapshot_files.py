"""build, inspect, verify and repair, on real files."""

import contextlib
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

import programs

OUI = "/usr/share/ieee-data/oui.csv"
UNICODE_DATA = "/usr/share/unicode/UnicodeData.txt"
WORDS = Path("/usr/share/dict/american-english-insane")


def spoil(path, text):
    content = path.read_bytes()
    assert text in content
    path.write_bytes(content.replace(text, text[:-1] + b"?", 1))


def has_written_in(folder, pid):
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            if link.readlink().parent == folder.resolve() and link.stat().st_size > 0:
                return True
    return False


def test_the_ieee_registry_is_built_and_served_read_only(cli, start_daemon, tmp_path):
    out = tmp_path / "oui.snapshot"
    built = cli("build", OUI, "--key", "Assignment", "--value", "Organization Name", "-o", out)
    assert "read 32530 rows" in built.stderr and "American Micro-Fuel" in built.stderr
    daemon = start_daemon("--snapshot", out)
    assert daemon.cli("count").stdout == b"32527\n"
    assert daemon.cli("get", "00000C").stdout == b"Cisco Systems, Inc"
    assert daemon.cli("get", "080030").stdout == b"CERN"
    assert "read-only" in daemon.cli("set", "a", "b", status=2).stderr


def test_example_in_the_manual_reads_the_registry(cli, tmp_path):
    cli("build", OUI, "--key", "Assignment", "--value", "Organization Name", "-o", "oui.snapshot",
        cwd=tmp_path)
    printed = programs.run("snapshots_first_example", cwd=tmp_path).stdout
    assert printed == b"Cisco Systems, Inc\nCERN\nunknown\n"


@pytest.mark.parametrize("options", [(), ("--format", "csv")])
def test_unicode_data_has_semicolons_and_no_header(cli, tmp_path, options):
    out = tmp_path / "unicode.snapshot"
    cli("build", UNICODE_DATA, *options, "--key", 1, "--value", 2, "-o", out)
    assert cli("--snapshot", out, "count").stdout == b"34924\n"
    assert cli("--snapshot", out, "get", "1F600").stdout == b"GRINNING FACE"
    described = cli("inspect", out).stdout.decode()
    for pattern in (r"keys +34924\n", r"sum of squares .* n .* n", r"false-positive rate .*%.*%"):
        assert re.search(pattern, described), described


def test_fingerprints_know_every_word_and_one_stranger_in_1024(cli, tmp_path):
    out = tmp_path / "words.snapshot"
    words = WORDS.read_bytes()
    cli("build", WORDS, "--fingerprints", 10, "-o", out)
    assert cli("--snapshot", out, "exists", "--stdin", stdin=words).stdout == words
    strangers = "".join(f"stranger {number}\n" for number in range(204800))
    passed = cli("--snapshot", out, "exists", "--stdin", stdin=strangers).stdout.count(b"\n")
    assert 115 < passed < 285  # 200, give or take six standard deviations
    assert out.stat().st_size * 8 < 12.5 * words.count(b"\n")
    assert b"abbreviation" in words and b"abbreviation" not in out.read_bytes()
    assert "fingerprints" in cli("--snapshot", out, "get", "zebra", status=2).stderr
    assert b"fingerprints of 10 bits" in cli("inspect", out).stdout
    cli("verify", out)


def test_an_export_builds_the_same_snapshot_from_a_pipe(cli, tmp_path):
    line = b'{"key_base64":"/w==","value":"007","expires_at_ms":99999999999999}\n'
    cli("build", "-", "-o", tmp_path / "out", stdin=line)
    assert cli("--snapshot", tmp_path / "out", "export").stdout == line


def test_a_failed_build_keeps_the_old_output_and_the_input(cli, tmp_path):
    (tmp_path / "in.csv").write_text("a,1\nb,2\nc\n")
    (tmp_path / "out").write_text("old")
    for arguments, message in [(("-o", "out"), "in.csv line 3"), (("-o", "in.csv"), "is the input"),
                               (("-o", "."), "regular file"), (("-o", "no/out"), "no/out"),
                               (("-o", "out", "--fingerprints", 0), "from 1 to 32")]:
        assert message in cli("build", "in.csv", *arguments, cwd=tmp_path, status=2).stderr
    assert sorted(os.listdir(tmp_path)) == ["in.csv", "out"]
    assert (tmp_path / "out").read_text() == "old"


def test_a_killed_build_leaves_no_spilled_data(tmp_path):
    command = [programs.BIN / "oneseek", "build", "-", "--format", "tsv", "-o", tmp_path / "out"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as build:
        for megabyte in range(500):
            build.stdin.writelines(b"%d-%d\t%10000s\n" % (megabyte, n, b"v") for n in range(100))
            build.stdin.flush()
            if spilled := has_written_in(tmp_path, build.pid):
                break
        build.kill()
    assert spilled and build.returncode == -signal.SIGKILL
    # A scratch file loses its name before its first byte, but the kill may come before that.
    assert all(path.stat().st_size == 0 for path in tmp_path.iterdir())


def test_verify_tells_sound_from_damaged_from_absent(cli, tmp_path):
    out = tmp_path / "out"
    cli("build", "-", "--format", "csv", "-o", out, stdin="a,first\nb,second\n")
    cli("verify", out)
    spoil(out, b"second")
    assert str(out).encode() in cli("verify", out, status=1).stdout
    cli("verify", tmp_path / "absent", status=2)
    cli("repair", out, status=1)
    assert cli("--snapshot", f"{out}.repaired", "scan").stdout == b"a\n"


def test_a_repaired_store_serves_all_but_the_damaged_write(cli, start_daemon, daemon):
    rows = "".join(f"key{number},value{number:04}\n" for number in range(1000))
    daemon.cli("import", "-", "--format", "csv", stdin=rows)
    assert "in use" in cli("verify", daemon.folder, status=2).stderr
    daemon.stop()
    cli("verify", daemon.folder)
    [victim] = [path for path in daemon.folder.glob("0*") if b"value0500" in path.read_bytes()]
    spoil(victim, b"value0500")
    assert str(victim).encode() in cli("verify", daemon.folder, status=1).stdout

    refused = cli("repair", daemon.folder, "-o", daemon.folder / "inside", status=2)
    assert "leaves alone" in refused.stderr
    assert b"saved 999 keys" in cli("repair", daemon.folder, status=1).stdout
    copy = Path(f"{daemon.folder}.repaired")
    assert json.loads((copy / "affected-keys.jsonl").read_text())["key"] == "key500"
    repaired = start_daemon(folder=copy)
    assert repaired.cli("get", "key501").stdout == b"value0501"
    repaired.cli("set", "key500", "again")
    assert repaired.cli("count").stdout == b"1000\n"

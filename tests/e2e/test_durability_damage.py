"""Damaged files under a stopped and a running daemon. tests/simulation tries every offset."""

import os
import shutil

import pytest
import redis

import programs

PAIRS = {b"key:%d" % i: b"%d," % i * (2000 if i % 100 == 0 else 20) for i in range(600)}


def offset_at(path, share):
    """The zeros that a log keeps ahead of its end hold nothing, so they do not count."""
    return int(share * len(path.read_bytes().rstrip(b"\0")))


def change_byte(path, share):
    with open(path, "r+b") as file:
        file.seek(offset_at(path, share))
        byte = file.read(1)[0]
        file.seek(-1, os.SEEK_CUR)
        file.write(bytes([byte ^ 0x10]))


def cut(path, share):
    os.truncate(path, offset_at(path, share))


def largest(folder, pattern):
    return max(folder.glob(pattern), key=lambda path: path.stat().st_size)


@pytest.fixture
def loaded(daemon):
    """Most of PAIRS is in a table, and the rest in the log."""
    client = redis.Redis("127.0.0.1", daemon.redis_port)
    pairs = list(PAIRS.items())
    client.mset(dict(pairs[:550]))
    daemon.cli("compact")
    for key, value in pairs[550:]:
        client.set(key, value)
    return daemon


def count_refused_reads(daemon, path):
    """Every other answer must be right."""
    reads = redis.Redis("127.0.0.1", daemon.redis_port).pipeline(transaction=False)
    for key in PAIRS:
        reads.get(key)
    refused = 0
    for value, answer in zip(PAIRS.values(), reads.execute(raise_on_error=False)):
        if isinstance(answer, redis.ResponseError):
            assert path.name in str(answer)
            refused += 1
        else:
            assert answer == value
    return refused


def assert_verify_names(folder, path):
    verified = programs.cli("verify", folder, status=1)
    assert path.name in verified.stdout.decode() + verified.stderr


def test_a_start_on_a_damaged_file_names_it_or_refuses_the_damaged_keys(
        loaded, start_daemon, tmp_path):
    loaded.stop()
    copy = tmp_path / "copy"
    for pattern in ["manifest", "*.log", "*.table"]:
        for harm, share in [(change_byte, 0), (change_byte, 0.4), (change_byte, 0.9999),
                            (cut, 0), (cut, 0.5), (cut, 0.9999)]:
            shutil.rmtree(copy, ignore_errors=True)
            shutil.copytree(loaded.folder, copy)
            path = largest(copy, pattern)
            harm(path, share)
            assert_verify_names(copy, path)
            if (pattern, harm, share) == ("*.table", change_byte, 0.4):
                daemon = start_daemon(folder=copy)
                assert 1 <= count_refused_reads(daemon, path) <= 20
                daemon.stop()
            else:
                refusal = programs.run("oneseekd", "--dir", copy, "--listen", "127.0.0.1:0",
                                       status=None)
                assert refusal.returncode > 0 and path.name in refusal.stderr


@pytest.mark.parametrize("harm, share", [(change_byte, 0.4), (cut, 0.5), (cut, 0)])
def test_a_table_damaged_under_a_running_daemon_fails_only_its_own_keys(loaded, harm, share):
    assert count_refused_reads(loaded, loaded.folder) == 0
    path = largest(loaded.folder, "*.table")
    harm(path, share)
    refused = count_refused_reads(loaded, path)
    assert 1 <= refused <= 550
    for command in ["export", "compact"]:
        assert path.name in loaded.cli(command, status=2).stderr
    assert count_refused_reads(loaded, path) == refused
    loaded.cli("set", "new", "write")
    loaded.stop()
    assert_verify_names(loaded.folder, path)


@pytest.mark.parametrize("pattern", ["manifest", "*.log"])
def test_a_running_daemon_writes_over_a_damaged_log_or_manifest_from_memory(loaded, pattern):
    change_byte(largest(loaded.folder, pattern), 0.4)
    # A flush replaces one log. If the daemon has gone idle and flushed, either may be the largest.
    for _ in range(2):
        loaded.cli("set", "new", "write")
        loaded.cli("compact")
    assert count_refused_reads(loaded.restart(), loaded.folder) == 0

"""The daemon on a disk that is full, or whose syncs fail."""

import re

import pytest
import redis

import failing_disk
import mounts
import programs
from wire import eventually

DISK_BYTES = 8 << 20
BALLAST_BYTES = 4 << 20
VALUE = b"v" * 2000
BATCH = 20
FULL = re.compile("is full|No space left")


@pytest.fixture(params=["preloaded", "tmpfs"])
def small_disk(request, tmp_path):
    """The root of a small disk, and the environment for a daemon on it."""
    if request.param == "preloaded":
        yield tmp_path, failing_disk.environment(tmp_path, DISK_BYTES)
        return
    with mounts.mounted("-t", "tmpfs", "-o", f"size={DISK_BYTES}", "tmpfs", tmp_path) as inside:
        yield inside(tmp_path), None


def connect(daemon):
    return redis.Redis("127.0.0.1", daemon.redis_port, socket_timeout=programs.PATIENCE_S)


def batch(number):
    return [f"key:{number}:{i}" for i in range(BATCH)]


def succeeds(write, *args):
    try:
        write(*args)
        return True
    except redis.ResponseError as error:
        # A write that comes just as the store recovers is told only to try again.
        assert FULL.search(str(error)) or "try again" in str(error)
        return False


def fill(daemon):
    """Writes batches until only deletions are taken, and returns those that were acknowledged."""
    client, written = connect(daemon), []
    for number in range(100_000):
        if succeeds(client.mset, dict.fromkeys(batch(number), VALUE)):
            written.append(number)
        elif "only deletions are taken" in daemon.log:
            return written
    pytest.fail("the disk never filled")


def assert_holds(daemon, written):
    client = connect(daemon)
    for number in written:
        assert client.mget(batch(number)) == [VALUE] * BATCH
    assert int(daemon.cli("count").stdout) == len(written) * BATCH


def test_a_full_disk_refuses_writes_until_there_is_room(small_disk, start_daemon):
    root, env = small_disk
    (root / "ballast").write_bytes(bytes(BALLAST_BYTES))
    daemon = start_daemon("--memory", "1MiB", folder=root / "data", env=env)
    written = fill(daemon)
    assert len(written) * BATCH * len(VALUE) > (DISK_BYTES - BALLAST_BYTES) / 5
    assert FULL.search(daemon.cli("set", "more", stdin=bytes(DISK_BYTES), status=2).stderr)
    assert_holds(daemon, written)

    (root / "ballast").unlink()
    eventually(lambda: succeeds(connect(daemon).mset, dict.fromkeys(batch(-1), VALUE)))
    assert_holds(daemon.restart(), [*written, -1])


@pytest.mark.parametrize("flags", [["--memory", "1MiB"], ["--sync", "everysec"]], ids=" ".join)
def test_deleting_makes_room_on_a_full_disk_even_after_a_kill(small_disk, start_daemon, flags):
    root, env = small_disk
    daemon = start_daemon(*flags, folder=root / "data", env=env)
    written = fill(daemon)
    assert_holds(daemon.restart(), written)

    client = connect(daemon)
    for number in written[5:]:
        eventually(lambda: succeeds(client.delete, *batch(number)))
    again = [-number for number in range(1, len(written) // 2)]
    for number in again:
        eventually(lambda: succeeds(client.mset, dict.fromkeys(batch(number), VALUE)))
    assert_holds(daemon.restart(), written[:5] + again)


def test_a_write_whose_sync_fails_is_never_acknowledged_or_shown(start_daemon, tmp_path):
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    daemon.cli("set", "key", "old")
    (tmp_path / "fail-fdatasync").touch()
    for _ in range(2):
        assert "Input/output error" in daemon.cli("set", "key", "new", status=2).stderr
        assert daemon.cli("get", "key").stdout == b"old"

    (tmp_path / "fail-fdatasync").unlink()
    eventually(lambda: daemon.cli("set", "other", "value", status=None).returncode == 0)
    assert connect(daemon.restart()).mget("key", "other") == [b"old", b"value"]


def test_a_flush_whose_folder_cannot_be_synced_fails_and_loses_nothing(start_daemon, tmp_path):
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    daemon.cli("set", "key", "value")
    (tmp_path / "fail-fsync").touch()
    assert "Input/output error" in daemon.cli("compact", status=2).stderr
    (tmp_path / "fail-fsync").unlink()
    assert daemon.restart().cli("get", "key").stdout == b"value"


def test_a_write_error_that_no_sync_would_repeat_fails_its_file(start_daemon, tmp_path):
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    connect(daemon).set("key", VALUE * 2000)
    daemon.cli("snapshot", "create", "sound")
    daemon.cli("snapshot", "pull", "sound", tmp_path / "pulled")
    (tmp_path / "fail-sync_file_range").touch()
    for command in (["compact"], ["snapshot", "create", "bad"],
                    ["snapshot", "push", "bad", tmp_path / "pulled"]):
        assert "Input/output error" in daemon.cli(*command, status=2).stderr
    (tmp_path / "fail-sync_file_range").unlink()
    assert b"bad" not in daemon.restart().cli("snapshot", "list").stdout
    assert connect(daemon).get("key") == VALUE * 2000


def test_each_folder_that_a_start_makes_is_synced_into_its_parent(start_daemon, tmp_path):
    (tmp_path / "calls").touch()
    start_daemon(folder=tmp_path / "new" / "data", env=failing_disk.environment(tmp_path))
    calls = (tmp_path / "calls").read_text().splitlines()
    assert {f"fsync {tmp_path}", f"fsync {tmp_path}/new"} <= set(calls)


def test_a_start_writes_again_what_a_failed_sync_may_have_dropped(start_daemon, tmp_path):
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    daemon.cli("set", "key", "old")
    (tmp_path / "fail-fdatasync").touch()
    daemon.cli("set", "key", "new", status=2)
    daemon.kill()
    log = max(daemon.folder.glob("*.log"), key=lambda path: path.stat().st_size)
    (tmp_path / "fail-fdatasync").rename(tmp_path / "calls")

    assert daemon.start().cli("get", "key").stdout == b"new"
    calls = (tmp_path / "calls").read_text().splitlines()
    assert calls.index(f"pwrite {log}") < calls.index(f"fsync {log}")

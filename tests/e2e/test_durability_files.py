"""What operators and cleaning jobs do to the files of a store, most of it while the daemon runs."""

import contextlib
import fcntl
import os
import shutil
import signal

import pytest

import mounts
import programs
from wire import Redis, http

SAVED = "the store is saved in new files"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes()
            for path in folder.rglob("*") if path.is_file()}


@contextlib.contextmanager
def paused(daemon):
    """So that it cannot mend one file before the next is harmed."""
    daemon.process.send_signal(signal.SIGSTOP)
    os.waitpid(daemon.process.pid, os.WUNTRACED)
    try:
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


@pytest.fixture
def loaded(daemon):
    """It has a key in a table, a key in a log, and a snapshot."""
    daemon.cli("set", "in table", "1")
    daemon.cli("snapshot", "create", "first")
    daemon.cli("set", "in log", "2")
    return daemon


def assert_whole(daemon):
    assert Redis(daemon)(Redis.mget([b"in table", b"in log"])) == [b"1", b"2"]
    assert b"first" in daemon.cli("snapshot", "list").stdout


@pytest.fixture
def other_store(start_daemon):
    other = start_daemon()
    other.cli("set", "other", "3")
    other.cli("snapshot", "create", "second")
    other.stop()
    return other.folder


def test_a_moved_folder_is_still_used_and_a_store_in_its_place_is_not(loaded, other_store):
    place, moved, before = loaded.folder, loaded.folder.with_name("moved"), contents(other_store)
    with paused(loaded):
        place.rename(moved)
        other_store.rename(place)
    loaded.cli("set", "later", "4")
    loaded.cli("compact")
    for command in (["create", "third"], ["restore", "third", "--yes"], ["delete", "third"]):
        loaded.cli("snapshot", *command)
    loaded.wait_for_log(f"{place} has been moved to {moved}")
    loaded.stop()
    assert contents(place) == before and loaded.log.count("has been moved") == 1
    loaded.folder = moved
    assert_whole(loaded.start())
    assert loaded.cli("get", "later").stdout == b"4"


def test_snapshots_that_are_moved_into_the_place_of_its_own_are_left_alone(loaded, other_store):
    place, before = loaded.folder / "snapshots", contents(other_store / "snapshots")
    place.rename(loaded.folder / "moved")
    (other_store / "snapshots").rename(place)
    for _ in range(3):
        loaded.cli("snapshot", "create", "second")
    loaded.wait_for_log(f"{place} has been moved")
    assert contents(place) == before


def replace(path):
    """As logrotate does it, but with something in the new file."""
    path.rename(path.with_name(path.name + ".1"))
    path.write_bytes(b"a stranger's")


def empty(path):
    os.truncate(path, 0)


@pytest.mark.parametrize("pattern, harm, notice", [
    ("*.log", os.unlink, SAVED), ("*.log", replace, SAVED), ("*.log", empty, SAVED),
    ("*.table", os.unlink, SAVED), ("*.table", replace, SAVED),
    ("manifest", os.unlink, SAVED), ("manifest", replace, SAVED),
    ("snapshots/*", replace, "is saved again"), ("snapshots", shutil.rmtree, "is saved again"),
])
def test_a_lost_file_is_saved_again(loaded, pattern, harm, notice):
    with paused(loaded):
        paths = list(loaded.folder.glob(pattern))
        for path in paths:
            harm(path)
    written = loaded.cli("set", "later", "4", status=None).returncode == 0
    loaded.wait_for_log(notice)
    assert any(f"{path}" in loaded.log for path in paths)
    assert_whole(loaded.restart())
    assert not written or loaded.cli("get", "later").stdout == b"4"
    if harm is replace:
        assert list(contents(loaded.folder).values()).count(b"a stranger's") == len(paths)


def test_a_clean_stop_just_after_every_file_is_deleted_loses_nothing(loaded):
    with paused(loaded):
        for name in contents(loaded.folder):
            (loaded.folder / name).unlink()
        loaded.process.terminate()
    assert loaded.wait() == 0
    programs.cli("verify", loaded.folder)
    assert_whole(loaded.start())


def test_a_deleted_previous_version_is_forgotten(loaded):
    previous, = (loaded.folder / "snapshots").iterdir()
    loaded.cli("snapshot", "create", "first")
    previous.unlink()
    loaded.wait_for_log("first cannot be rolled back")
    assert "no previous version" in loaded.cli("snapshot", "rollback", "first", status=2).stderr


def assert_refuses_writes(daemon, reason):
    daemon.wait_for_log(f"writes are refused: .*{reason}")
    assert reason in daemon.cli("set", "later", "4", status=2).stderr
    assert http(daemon, "/healthz")[0] == 503
    assert_whole(daemon)


def test_a_deleted_folder_refuses_writes_and_fails_the_stop(loaded):
    with paused(loaded):
        shutil.rmtree(loaded.folder)
    assert_refuses_writes(loaded, "has been deleted")
    loaded.process.terminate()
    assert loaded.wait() == 1 and not loaded.folder.exists()


def test_the_manifest_of_another_store_is_not_written_over(loaded, other_store):
    manifest = loaded.folder / "manifest"
    shutil.copy(other_store / "manifest", other_store / "copy")
    (other_store / "copy").rename(manifest)
    assert_refuses_writes(loaded, "is now another store's")
    assert manifest.read_bytes() == (other_store / "manifest").read_bytes()
    manifest.unlink()
    loaded.wait_for_log(SAVED)
    assert_whole(loaded.restart())


def test_the_files_of_others_stay_and_are_named_once(start_daemon, tmp_path):
    folder = tmp_path / "data"
    (folder / "snapshots").mkdir(parents=True)
    strangers = {"20261223.log": b"a line of a log\n" * 10, "20261224.log": b"", "notes.tmp": b"x",
                 "00000002.log": b"text", "00000005.table": b"a,b\n", "snapshots/notes.tmp": b"y"}
    for name, content in strangers.items():
        (folder / name).write_bytes(content)
    (folder / "reserve").write_bytes(b"a seat")
    daemon = start_daemon(folder=folder)
    for _ in range(2):
        daemon.cli("set", "key", "value")
        daemon.cli("compact")
        daemon.stop()
        assert [daemon.log.count(name) for name in ("20261223.log", "notes.tmp")] == [1, 2]
        assert b"leftover" not in programs.cli("verify", folder).stdout
        daemon.start()
    assert {name: (folder / name).read_bytes() for name in strangers} == strangers
    assert b"a seat" in contents(folder).values()
    assert all(int(path.stem) < 100 for path in folder.glob("*.table"))


def is_locked(path):
    with open(path, "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def test_the_lock_file_alone_keeps_the_daemon_and_the_offline_commands_out(loaded):
    """That is all that NFS shows of a daemon on another host."""
    assert is_locked(loaded.folder / "lock")
    loaded.stop()
    with open(loaded.folder / "lock", "r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        for command in ("verify", "repair"):
            assert "is in use" in programs.cli(command, loaded.folder, status=2).stderr
        loaded.launch()
        assert loaded.wait() == 1 and "is in use by another oneseekd" in loaded.log


def test_a_lost_lock_is_taken_again_unless_another_process_has_it(loaded):
    lock, other = loaded.folder / "lock", loaded.folder / "other"
    lock.unlink()
    loaded.wait_for_log("is locked again")
    assert is_locked(lock)
    with open(other, "wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        other.rename(lock)
        assert_refuses_writes(loaded, "another process has taken the lock")
    assert "taken the lock" in loaded.cli("snapshot", "delete", "first", status=2).stderr
    assert_whole(loaded.restart())


@pytest.mark.parametrize("has_lock_file", [True, False])
def test_a_store_on_read_only_media_verifies_and_is_served(loaded, has_lock_file):
    loaded.stop()
    if not has_lock_file:
        (loaded.folder / "lock").unlink()
    with mounts.mounted("--bind", "-o", "ro", loaded.folder, loaded.folder) as inside:
        loaded.folder = inside(loaded.folder)
        programs.cli("verify", loaded.folder)
        assert_refuses_writes(loaded.start(), "Read-only file system")
        loaded.stop()


def test_a_page_that_could_not_be_read_is_tried_again(loaded):
    """A page past the end of a file raises the same signal as one that the disk fails to read."""
    loaded.cli("compact")
    table, = loaded.folder.glob("*.table")
    whole = table.read_bytes()

    def get():
        return loaded.cli("get", "in table", status=None)

    empty(table)
    assert "the disk cannot read it" in get().stderr
    table.write_bytes(whole)
    assert get().stdout == b"1"
    loaded.cli("compact")

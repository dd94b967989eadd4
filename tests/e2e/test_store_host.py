"""The store under the limits of its host: other file systems, scarce resources, a hurried stop."""

import os
import random
import resource
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import failing_disk
import mounts
import programs
from wire import KIB, MIB, Native, Redis, Refused, eventually, metrics

POWERLESS = ["setpriv", "--bounding-set=-dac_override,-fowner"]


def test_snapshots_on_another_file_system_are_made_and_restored(start_daemon, tmp_path):
    folder = tmp_path / "data"
    (folder / "snapshots").mkdir(parents=True)
    with mounts.mounted("-t", "tmpfs", "tmpfs", folder / "snapshots") as inside:
        daemon = start_daemon(folder=inside(folder))
        daemon.cli("set", "key", "old")
        daemon.cli("snapshot", "create", "old")
        daemon.cli("set", "key", "new")
        daemon.cli("snapshot", "restore", "old", "--yes")
        daemon.kill()
    assert not list((folder / "snapshots").iterdir())
    assert start_daemon(folder=folder).cli("get", "key").stdout == b"old"


def major_faults_of_network_threads(daemon):
    tasks = [path.read_text() for path in Path(f"/proc/{daemon.process.pid}/task").glob("*/stat")]
    faults = [int(task.rsplit(")", 1)[1].split()[9]) for task in tasks if "(network)" in task]
    assert faults
    return sum(faults)


def drop_from_page_cache(path):
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        try:
            os.preadv(file.fileno(), [bytearray(1)], 0, os.RWF_NOWAIT)
        except BlockingIOError:
            return
        except OSError:
            pass
    pytest.skip("the temporary folder's file system cannot be made cold")


@pytest.mark.parametrize("owned", [True, False], ids=["its own file", "a file it may not write"])
def test_cold_reads_from_overlayfs_leave_the_network_thread(start_daemon, tmp_path, owned):
    if not owned and os.geteuid() != 0:
        pytest.skip("only root can give a file away")
    layers = [tmp_path / name for name in ("image", "empty")]
    for layer in layers:
        layer.mkdir()
    file, keys = layers[0] / "cold.snapshot", [b"key:%d" % i for i in range(4000)]
    (tmp_path / "rows.tsv").write_bytes(b"".join(b"%s\t%s\n" % (key, key * 100) for key in keys))
    programs.cli("build", tmp_path / "rows.tsv", "-o", file)
    file.chmod(0o444)
    if not owned:
        os.chown(file, 65534, 65534)
    drop_from_page_cache(file)

    with mounts.mounted("-t", "overlay", "overlay", "-o", "lowerdir=%s:%s" % tuple(layers),
                        layers[1]) as inside:
        daemon = start_daemon("--snapshot", inside(layers[1]) / file.name,
                              prefix=[] if owned else POWERLESS)
        client = Redis(daemon)
        before = major_faults_of_network_threads(daemon)
        for key in keys[:400]:
            assert client(Redis.get(key)) == key * 100
        assert major_faults_of_network_threads(daemon) - before < 20
        cold_batches = metrics(daemon)["oneseek_cold_batches_total"]
        for key in keys[:400]:
            client(Redis.get(key))
        assert metrics(daemon)["oneseek_cold_batches_total"] - cold_batches < cold_batches / 2


@pytest.mark.skipif(programs.SANITIZED, reason="a sanitizer reserves terabytes of address space")
@pytest.mark.parametrize("limit_mib", [400, 1024])
def test_a_small_address_space_serves_or_is_named_and_loses_nothing(tmp_path, limit_mib):
    daemon = programs.Daemon(tmp_path / "data", prefix=["prlimit", f"--as={limit_mib * MIB}"])
    value, stored = random.randbytes(MIB), 0
    try:
        client = Redis(daemon.start())
        while stored < 150:
            client(Redis.set(b"%d" % stored, value))
            stored += 1
    except (AssertionError, OSError, Refused):
        daemon.wait_for_log("ulimit -v")
    daemon.process.terminate()
    assert daemon.wait() in (0, 1), daemon.log

    daemon.prefix = []
    client = Redis(daemon.start())
    try:
        assert all(client(Redis.get(b"%d" % key)) == value for key in range(stored))
    finally:
        daemon.stop()


@pytest.mark.skipif(programs.SANITIZED, reason="a sanitizer needs descriptors of its own")
def test_a_lack_of_descriptors_is_named_and_passes(daemon):
    client = Native(daemon)
    client(Native.set(b"key", b"value"))
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    refusal = client.error(Native.request("COMPACT"))
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)
    assert "file descriptors are used up; raise ulimit -n" in refusal
    daemon.cli("compact")
    assert client(Native.get(b"key")) == b"value"


@pytest.mark.parametrize("command", [
    ["compact"], ["snapshot", "create", "new"], ["snapshot", "push", "new", "pulled"],
    ["snapshot", "restore", "old", "--yes"], ["snapshot", "rollback", "old"],
], ids=" ".join)
def test_a_stop_abandons_long_work_and_leaves_no_trace_of_it(start_daemon, tmp_path, command):
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    client, value = Redis(daemon), b"v" * KIB
    for key in range(3):
        client(Redis.set(b"%d" % key, value))
        daemon.cli("snapshot", "create", "old")
    daemon.cli("snapshot", "pull", "old", tmp_path / "pulled")
    client(Redis.set(b"3", value))
    daemon.cli("compact")
    before = sorted(daemon.folder.rglob("*"))

    (tmp_path / "hold-read-ahead").touch()
    with ThreadPoolExecutor() as pool:
        try:
            work = pool.submit(daemon.cli, *command, cwd=tmp_path, status=2)
            eventually((tmp_path / "held").exists)
            daemon.process.terminate()
            daemon.wait_for_log("shutting down")
        finally:
            (tmp_path / "hold-read-ahead").unlink()
        assert "shutting down" in work.result().stderr
    assert daemon.wait() == 0
    assert sorted(daemon.folder.rglob("*")) == before
    assert Redis(daemon.start())(Redis.count()) == 4

"""The store under the limits of its host: other file systems, scarce resources, a hurried stop."""

import os
import random
import resource
from pathlib import Path

import pytest

import failing_disk
import mounts
import programs
from wire import MIB, Native, Redis, eventually, metrics

POWERLESS = ["setpriv", "--bounding-set=-dac_override,-fowner"]
reserves_little = pytest.mark.skipif(programs.SANITIZED, reason="a sanitizer reserves terabytes")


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
    def faults():
        paths = Path(f"/proc/{daemon.process.pid}/task").glob("*/stat")
        tasks = [path.read_text() for path in paths]
        return [int(task.rsplit(")", 1)[1].split()[9]) for task in tasks if "(network)" in task]

    eventually(faults)  # A thread takes its name only once it runs.
    return sum(faults())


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


def test_cold_fingerprints_leave_the_network_thread(start_daemon, tmp_path):
    file, keys = tmp_path / "cold.snapshot", [b"key:%d" % i for i in range(150_000)]
    (tmp_path / "rows.tsv").write_bytes(b"".join(key + b"\t1\n" for key in keys))
    programs.cli("build", tmp_path / "rows.tsv", "-o", file, "--fingerprints", "32")
    drop_from_page_cache(file)

    daemon = start_daemon("--snapshot", file)
    client = Redis(daemon)
    before = major_faults_of_network_threads(daemon)
    assert all(client(Redis.request(b"EXISTS", key)) == 1 for key in keys[:400])
    assert major_faults_of_network_threads(daemon) - before < 20


@reserves_little
def test_a_gibibyte_of_address_space_serves_and_recovers(start_daemon):
    daemon = start_daemon(prefix=["prlimit", f"--as={1024 * MIB}"])
    client, value = Redis(daemon), random.randbytes(MIB)
    for key in range(150):
        assert client(Redis.set(b"%d" % key, value)) == b""
    too_much = [word for key in range(90) for word in (b"%d" % key, bytes(MIB))]
    assert "85 MiB, which follows from ulimit -v" in client.error(Redis.request(b"MSET", *too_much))
    client = Redis(daemon.restart())
    assert all(client(Redis.get(b"%d" % key)) == value for key in range(150))


@reserves_little
def test_an_address_space_too_small_for_the_memory_budget_is_named(tmp_path):
    daemon = programs.Daemon(tmp_path, "--memory", "2GiB", prefix=["prlimit", f"--as={512 * MIB}"])
    daemon.launch()
    assert daemon.wait() == 1 and "ulimit -v" in daemon.log


@reserves_little
def test_a_table_that_cannot_be_mapped_names_the_address_space(daemon):
    client = Native(daemon)
    client(Native.set(b"key", bytes(60 * MIB)))
    daemon.cli("compact")
    daemon.stop()
    daemon.prefix = ["prlimit", f"--as={60 * MIB}"]
    daemon.launch()
    assert daemon.wait() == 1 and ".table: Cannot allocate memory; the address space" in daemon.log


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


def assert_a_stop_abandons(daemon, client, request, disk):
    before = sorted(path for path in daemon.folder.rglob("*") if path.suffix != ".tmp")
    (disk / "hold-read-ahead").touch()
    try:
        client.send(request)
        eventually((disk / "held").exists)
        daemon.process.terminate()
        daemon.wait_for_log("shutting down")
    finally:
        (disk / "hold-read-ahead").unlink()
    assert "shutting down" in client.error()
    client.close()
    assert daemon.wait() == 0
    assert sorted(daemon.folder.rglob("*")) == before


@pytest.mark.parametrize("op", ["COMPACT", "SNAPSHOT_CREATE", "SNAPSHOT_RESTORE",
                                "SNAPSHOT_ROLLBACK", "PUSH_COMMIT"])
def test_a_stop_abandons_long_work_and_leaves_no_trace_of_it(start_daemon, tmp_path, op):
    daemon = start_daemon(env=failing_disk.environment(tmp_path))
    client = Native(daemon)
    for key in (b"a", b"b"):
        client(Native.set(key, b"v"))
        daemon.cli("snapshot", "create", "old")
    client(Native.set(b"c", b"v"))
    daemon.cli("compact")
    if op == "PUSH_COMMIT":
        file = next(daemon.folder.glob("snapshots/*")).read_bytes()
        client(Native.request("PUSH_BEGIN", snapshot=b"new", size_bytes=len(file)))
        client(Native.request("PUSH_CHUNK", value=file))
    fields = {"snapshot": b"old"} if op.startswith("SNAPSHOT") else {}
    if op == "SNAPSHOT_RESTORE":
        fields["overwrite"] = True
    assert_a_stop_abandons(daemon, client, Native.request(op, **fields), tmp_path)
    assert Native(daemon.start())(Native.count()) == 3


def test_a_stop_abandons_a_long_walk(start_daemon, tmp_path, protocol):
    (tmp_path / "rows.tsv").write_bytes(b"".join(b"%d\tv\n" % key for key in range(70_000)))
    programs.cli("build", tmp_path / "rows.tsv", "-o", tmp_path / "keys.snapshot")
    daemon = start_daemon("--snapshot", tmp_path / "keys.snapshot",
                          env=failing_disk.environment(tmp_path))
    assert_a_stop_abandons(daemon, protocol(daemon), protocol.count(), tmp_path)

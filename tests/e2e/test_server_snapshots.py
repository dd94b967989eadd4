"""--snapshot with SIGHUP, and the rules of a transfer."""

import signal

import pytest
from programs import run
from wire import MIB, Native, Redis, eventually, http, schema

KEYS = [b"key%d" % i for i in range(300)]


@pytest.fixture
def snapshot_of(daemon):
    """snapshot_of(value) gives the bytes of a file in which each of KEYS has that value."""
    def make(value):
        client = Native(daemon)
        puts = [schema().Request(op="OP_PUT", key=key, value=value) for key in KEYS]
        client(Native.request("BATCH", writes=puts))
        client(Native.request("SNAPSHOT_CREATE", snapshot=b"made"))
        size = client(Native.request("PULL_BEGIN", snapshot=b"made"))
        data = b"".join(iter(lambda: client.response(Native.request("PULL_CHUNK")).value, b""))
        assert len(data) == size
        return data
    return make


def swap_in(daemon, path, data):
    path.with_suffix(".new").write_bytes(data)
    path.with_suffix(".new").rename(path)
    daemon.process.send_signal(signal.SIGHUP)


def test_sighup_switches_to_a_good_file_and_never_to_a_damaged_one(
        start_daemon, snapshot_of, tmp_path):
    path, new = tmp_path / "table.snapshot", snapshot_of(b"new value")
    path.write_bytes(snapshot_of(b"old value"))
    served = start_daemon("--snapshot", path)
    clients = [Native(served), Redis(served)]
    assert http(served, "/healthz")[0] == 200
    assert "READ_ONLY" in clients[0].error(Native.set(b"k", b"v"))
    assert "READONLY" in clients[1].error(Redis.set(b"k", b"v"))

    damaged = [new[:-1], b"", new.replace(b"new value", b"new valve", 1)]
    for count, data in enumerate(damaged, 1):
        swap_in(served, path, data)
        served.wait_for_log(r"table\.snapshot.*still serving the old snapshot", count)
        for client in clients:
            assert client(client.mget(KEYS)) == [b"old value"] * len(KEYS)

    swap_in(served, path, new)
    served.wait_for_log("serving the snapshot", 2)
    for client in clients:
        assert client(client.mget(KEYS)) == [b"new value"] * len(KEYS)


def test_readers_see_no_mixture_and_a_scan_stays_with_its_file(start_daemon, snapshot_of, tmp_path):
    path, files = tmp_path / "table.snapshot", [snapshot_of(b"0"), snapshot_of(b"1")]
    path.write_bytes(files[0])
    served = start_daemon("--snapshot", path)
    reader, scanner = Redis(served), Native(served)
    scanned, cursor = [], 0
    for count in range(2, 100):
        page = scanner.response(Native.request("SCAN", cursor=cursor, limit=20, with_values=True))
        scanned, cursor = scanned + list(zip(page.keys, page.values)), page.cursor
        if cursor == 0:
            break
        reader.send(Redis.mget(KEYS) * 5)
        swap_in(served, path, files[1 - count % 2])
        assert all(len(set(reader.read())) == 1 for _ in range(5))
        served.wait_for_log("serving the snapshot", count)
    assert sorted(scanned) == [(key, b"0") for key in sorted(KEYS)]


def test_a_file_that_is_no_snapshot_stops_the_start(tmp_path):
    (tmp_path / "text").write_text("key,value\n" * 100)
    for name in ["text", "absent"]:
        assert name in run("oneseekd", "--snapshot", name, "--listen", "127.0.0.1:0", status=1,
                           cwd=tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["text"]


def test_a_broken_push_leaves_nothing_behind(daemon, snapshot_of):
    data = snapshot_of(b"value")

    def files():
        return sorted((daemon.folder / "snapshots").iterdir())

    def begin(size):
        client = Native(daemon)
        client(Native.request("PUSH_BEGIN", snapshot=b"pushed", size_bytes=size))
        return client

    def chunk(value):
        return Native.request("PUSH_CHUNK", value=value)

    before, commit = files(), Native.request("PUSH_COMMIT")
    assert "announced" in begin(len(data) - 1).error(chunk(data))
    assert "1 MiB" in begin(2 * MIB).error(chunk(b"x" * (MIB + 1)))
    damaged = data.replace(b"value", b"valve")
    for sent, complaint in [(data[:-1], "announced"), (damaged, "DAMAGED")]:
        client = begin(len(data))
        client(chunk(sent))
        assert complaint in client.error(commit)
    assert files() == before

    client = begin(len(data))
    client(chunk(data))
    assert files() != before
    client.close()
    eventually(lambda: files() == before)

    client = begin(len(data))
    client(chunk(data))
    client(commit)
    assert client(Native.request("GET", key=KEYS[0], snapshot=b"pushed")) == b"value"

"""The record cache and each read path, in a container whose cgroup files are stand-ins."""

import json
import random
import re
import sys
import time
from pathlib import Path

import pytest

import programs
from resp import Connection, Typed

MIB = 1 << 20
NIL = Typed(b"$", None)
KEYS = 40_000
PATHS = {"": "io_uring", "io_uring": "Linux AIO", "io_uring,aio": "reader threads: neither",
         "direct": "reader threads: the file system"}


def value_of(number):
    """Some are too large for the cache, and the others take about 14 MiB."""
    return random.Random(number).randbytes(3000 if number % 100 == 0 else 350)


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beyond")
    daemon = programs.Daemon(folder / "data").start()
    try:
        with Connection(daemon.redis_port) as connection:
            for first in range(0, KEYS, 1000):
                connection("MSET", *[word for key in range(first, first + 1000)
                                     for word in (key, value_of(key))])
        daemon.cli("snapshot", "create", "all")
    finally:
        daemon.stop()
    return next((folder / "data" / "snapshots").iterdir())


class Container:
    def __init__(self, root):
        self.env = {"ONESEEK_TEST_SYSTEM_ROOT": root}
        self.cgroup = root / "sys" / "fs" / "cgroup"
        self.cgroup.mkdir(parents=True)

    def leave(self, size_bytes):
        """Sets the memory that is left besides the cache."""
        (self.cgroup / "next").write_text(f"{1 << 30}\n")
        (self.cgroup / "next").replace(self.cgroup / "memory.max")
        (self.cgroup / "next").write_text(f"{(1 << 30) - size_bytes}\n")
        (self.cgroup / "next").replace(self.cgroup / "memory.current")


@pytest.fixture
def container(tmp_path):
    made = Container(tmp_path / "root")
    made.leave(0)
    return made


def stats(daemon):
    return json.loads(daemon.cli("stats", "--json").stdout)


def await_cache(daemon, holds):
    deadline = time.monotonic() + programs.PATIENCE_S
    while not holds(stats(daemon)["cache_bytes"]):
        assert time.monotonic() < deadline, stats(daemon)


def read_all(daemon, keys):
    with Connection(daemon.redis_port) as connection:
        assert connection.pipeline([["GET", key] for key in keys]) == list(map(value_of, keys))


def restored(start_daemon, snapshot, *flags, **options):
    daemon = start_daemon("--memory", "1MiB", *flags, **options)
    daemon.cli("snapshot", "push", "all", snapshot)
    daemon.cli("snapshot", "restore", "all")
    await_cache(daemon, bool)
    return daemon


@pytest.fixture(params=PATHS)
def on_path(request, start_daemon, container):
    """Starts a daemon to which the quicker paths are forbidden."""
    def start(*flags):
        prefix = [sys.executable, Path(__file__).with_name("forbid.py"), request.param]
        daemon = start_daemon(*flags, env=container.env, prefix=prefix)
        chosen = re.search("reads beyond memory use (.*)", daemon.log)[1]
        if not chosen.startswith(PATHS[request.param]):
            order = [chosen.startswith(name) for name in PATHS.values()]
            assert order.index(True) > list(PATHS).index(request.param)
            pytest.skip(f"this machine has no {PATHS[request.param]}")
        return daemon
    return start


def test_hot_keys_are_read_once_and_writes_hide_them(on_path, snapshot):
    daemon = restored(on_path, snapshot, "--cache", "2MiB")
    hot = range(2000)
    read_all(daemon, hot)
    loads = stats(daemon)["cache_loads"]
    assert loads >= len(hot)
    read_all(daemon, hot)
    assert stats(daemon)["cache_loads"] < loads + 100
    assert daemon.cli("get", "2001").stdout.startswith(value_of(2001))

    with Connection(daemon.redis_port) as connection:
        # Its misses overflow the queue, and its records the cache.
        many = range(3000, 13_000)
        assert connection("MGET", *many) == list(map(value_of, many))
        read_all(daemon, [1, 2, 3])
        connection.pipeline([["APPEND", 1, "!"], ["DEL", 2]])
        daemon.cli("compact")
        assert connection("MGET", 1, 2, 3) == [value_of(1) + b"!", NIL, value_of(3)]
        connection("FLUSHDB")
        assert connection("GET", 3) == NIL


def test_damage_is_an_error_and_is_not_cached(on_path, snapshot, tmp_path):
    sound = snapshot.read_bytes()
    at = sound.index(value_of(7))
    damaged = tmp_path / "damaged.snapshot"
    damaged.write_bytes(sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1:])
    daemon = on_path("--snapshot", damaged, "--cache", "1MiB")
    await_cache(daemon, bool)
    with Connection(daemon.redis_port) as connection:
        assert b"damaged.snapshot" in connection("GET", 7).body
        with damaged.open("r+b") as file:
            file.write(sound)
    read_all(daemon, range(50))


def test_auto_follows_the_containers_memory(start_daemon, container, snapshot):
    container.leave(1 << 29)
    daemon = start_daemon("--snapshot", snapshot, env=container.env)
    read_all(daemon, range(3000))
    assert stats(daemon)["cache_bytes"] == 0, "the data fits"

    # The stand-in does not count the cache, so it grows until the room would hold the tables.
    container.leave(MIB)
    await_cache(daemon, lambda size_bytes: size_bytes > 2 * MIB)
    read_all(daemon, range(3000))
    assert 0 < stats(daemon)["cache_bytes"] < 8 * MIB, "an eighth of the room stays free"

    container.leave(-4 * MIB)
    await_cache(daemon, lambda size_bytes: size_bytes == 0)
    read_all(daemon, range(3000))


def test_cache_0_stays_off(start_daemon, container, snapshot):
    container.leave(MIB)
    daemon = start_daemon("--snapshot", snapshot, "--cache", "0", env=container.env)
    read_all(daemon, range(100))
    assert stats(daemon)["cache_bytes"] == 0

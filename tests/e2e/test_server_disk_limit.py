"""--max-disk, on a real disk and with real threads. `./dev bench eviction` runs it at full size."""

import os
import threading

import pytest
import redis

from programs import SANITIZED
from wire import eventually, metrics

LIMIT_BYTES = 16 << 20
VALUE = b"v" * 2000


def folder_bytes(folder):
    """Files come and go meanwhile, so it counts only those that outlast the whole look."""
    sizes = {}
    for entry in os.scandir(folder):
        try:
            sizes[entry.name] = entry.stat().st_size
        except FileNotFoundError:
            pass
    return sum(sizes.get(name, 0) for name in os.listdir(folder))


@pytest.fixture
def limited(start_daemon, tmp_path):
    """Starts a daemon, and fails the test if its folder is ever seen over the limit."""
    folder = tmp_path / "limited"
    folder.mkdir()
    done = threading.Event()
    sizes = []

    def watch():
        while not done.wait(0.005):
            sizes.append(folder_bytes(folder))

    watcher = threading.Thread(target=watch)
    watcher.start()

    def start(when_full):
        daemon = start_daemon("--max-disk", "16MiB", "--when-full", when_full,
                              "--compression", "off", folder=folder)
        return daemon, redis.Redis(port=daemon.redis_port)

    yield start
    done.set()
    watcher.join()
    assert LIMIT_BYTES // 2 < max(sizes) <= LIMIT_BYTES


@pytest.mark.skipif(SANITIZED, reason="it is slow, and the simulations evict too")
def test_a_cache_takes_every_write_and_keeps_its_hot_keys(limited):
    daemon, client = limited("evict")
    hot = [f"hot:{number}" for number in range(200)]
    client.mset(dict.fromkeys(hot, VALUE))
    for batch in range(250):
        client.mset({f"cold:{batch}:{number}": VALUE for number in range(100)})
        if batch % 10 == 0:
            client.mget(hot)

    assert client.exists(*hot) >= 190
    assert client.dbsize() * len(VALUE) >= LIMIT_BYTES * 0.4
    eventually(lambda: metrics(daemon)["oneseek_evictions_total"] == 25_200 - client.dbsize())
    eventually(lambda: client.info()["evicted_keys"] == 25_200 - client.dbsize())


def test_a_full_store_refuses_writes_and_takes_reads_and_deletions(limited):
    daemon, client = limited("refuse")
    keys = []
    with pytest.raises(redis.ResponseError, match="MISCONF.*--max-disk"):
        for batch in range(200):
            names = [f"{batch}:{number}" for number in range(100)]
            client.mset(dict.fromkeys(names, VALUE))
            keys += names

    assert metrics(daemon)["oneseek_writable"] == 0
    assert client.mget(keys) == [VALUE] * len(keys)
    assert client.delete(*keys[:1000]) == 1000
    eventually(lambda: metrics(daemon)["oneseek_writable"] == 1)
    assert client.set("again", VALUE)


def test_a_full_store_lets_its_collections_be_drained(limited):
    daemon, client = limited("refuse")
    client.hset("hash", mapping={"a": 1, "b": 2})
    client.zadd("zset", {"a": 1, "b": 2})
    entry = client.xadd("stream", {"a": 1})
    client.xgroup_create("stream", "group", 0)
    with pytest.raises(redis.ResponseError, match="MISCONF.*--max-disk"):
        for _ in range(200):
            client.rpush("jobs", *[VALUE] * 100)

    assert client.hdel("hash", "a") == 1 and client.zpopmin("zset") == [(b"a", 1)]
    assert client.xreadgroup("group", "worker", {"stream": ">"})
    assert client.xack("stream", "group", entry) == 1
    assert client.lmove("jobs", "working") == client.blpop("jobs")[1] == VALUE
    assert "MISCONF" in str(pytest.raises(redis.ResponseError, client.eval, """
        redis.call('LPOP', 'jobs') return redis.call('RPUSH', 'jobs', 1)""", 0).value)
    for _ in range(10):
        assert client.lpop("jobs", 100) == [VALUE] * 100
    eventually(lambda: metrics(daemon)["oneseek_writable"] == 1)

"""Libraries that build locks, counters and rate limits on scripts work unchanged."""

from concurrent.futures import ThreadPoolExecutor

import limits
import pytest
import redis
from django.conf import settings

from programs import PATIENCE_S

THREADS = 8


def on_each_thread(work):
    with ThreadPoolExecutor(THREADS) as threads:
        return [done.result() for done in [threads.submit(work) for _ in range(THREADS)]]


def test_the_lock_of_redis_py(daemon):
    client = redis.Redis("127.0.0.1", daemon.redis_port, socket_timeout=PATIENCE_S)
    lock = client.lock("lock", timeout=1000)
    assert lock.acquire() and not client.lock("lock").acquire(blocking=False)
    assert lock.extend(1000) and client.ttl("lock") > 1000
    assert lock.reacquire() and client.ttl("lock") <= 1000
    client.script_flush()
    client.set("lock", "another's")
    with pytest.raises(redis.exceptions.LockNotOwnedError):
        lock.release()
    assert client.getdel("lock") == b"another's"

    def count_under_the_lock():
        for _ in range(10):
            with client.lock("lock", sleep=0.001, blocking_timeout=PATIENCE_S):
                client.set("count", int(client.get("count") or 0) + 1)

    on_each_thread(count_under_the_lock)
    assert client.mget("count", "lock") == [b"%d" % (10 * THREADS), None]


def test_django_redis_counts_and_locks_on_database_1(daemon, connection):
    if not settings.configured:
        settings.configure()
    from django_redis.cache import RedisCache

    cache = RedisCache(f"redis://127.0.0.1:{daemon.redis_port}/1", {})
    cache.set("visits", 0)
    counts = on_each_thread(lambda: [cache.incr("visits") for _ in range(50)])
    assert sorted(sum(counts, [])) == list(range(1, 50 * THREADS + 1))
    with pytest.raises(ValueError):
        cache.incr("absent")

    with cache.lock("session", timeout=1000):
        assert not cache.lock("session").acquire(blocking=False)
    assert connection.pipeline([["DBSIZE"], ["SELECT", 1], ["KEYS", "*"]])[::2] == [
        0, [b":1:visits"]]


def test_limits_with_fixed_windows(daemon):
    storage = limits.storage.storage_from_string(f"redis://127.0.0.1:{daemon.redis_port}")
    limiter, limit = limits.strategies.FixedWindowRateLimiter(storage), limits.parse("100/day")
    allowed = on_each_thread(lambda: sum(limiter.hit(limit, "ada") for _ in range(25)))
    assert sum(allowed) == 100
    assert limiter.hit(limit, "bob") and limiter.get_window_stats(limit, "bob")[1] == 99
    assert storage.reset() == 2
    assert limiter.hit(limit, "ada")

"""Redis's own tools and the usual libraries work unchanged."""

import csv
import subprocess
import time

import pytest
import redis
from django.conf import settings

from programs import PATIENCE_S
from resp import Connection, encode


def run_tool(name, daemon, *args, stdin=b""):
    done = subprocess.run([name, "-h", "127.0.0.1", "-p", str(daemon.redis_port), *args],
                          input=stdin, capture_output=True, timeout=PATIENCE_S)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode()


def test_redis_cli_loads_and_scans(daemon):
    keys = [f"key:{number}" for number in range(5000)]
    load = b"".join(encode(["SET", key, key.upper()]) for key in keys)
    assert "errors: 0, replies: 5000" in run_tool("redis-cli", daemon, "--pipe", stdin=load)
    assert sorted(run_tool("redis-cli", daemon, "--scan").split()) == sorted(keys)
    assert run_tool("redis-cli", daemon, "--scan", "--pattern", "*:4[2]") == "key:42\n"
    assert run_tool("redis-cli", daemon, "-3", "get", "key:7") == "KEY:7\n"
    assert run_tool("redis-cli", daemon, stdin=b"incr n\nincr n\n") == "1\n2\n"
    assert daemon.cli("get", "key:7").stdout == b"KEY:7"


@pytest.mark.parametrize("pipeline", ["1", "16"])
def test_redis_benchmark_runs(daemon, pipeline):
    report = run_tool("redis-benchmark", daemon, "-t", "set,get,incr,mset", "-n", "1600",
                      "-c", "10", "-P", pipeline, "--csv")
    rows = csv.DictReader(report.splitlines())
    assert [row["test"].split()[0] for row in rows] == ["SET", "GET", "INCR", "MSET"]
    with Connection(daemon.redis_port) as connection:
        assert int(connection("GET", "counter:__rand_int__")) >= 1600


def test_python_redis(start_daemon):
    daemon = start_daemon(env={"ONESEEK_PASSWORD": "secret"})
    with pytest.raises(redis.AuthenticationError):
        redis.Redis("127.0.0.1", daemon.redis_port).get("colour")
    with redis.Redis("127.0.0.1", daemon.redis_port, password="secret", client_name="shop",
                     decode_responses=True) as client:
        assert client.ping()
        assert client.set("colour", "blue", ex=1000)
        assert 0 < client.ttl("colour") <= 1000
        assert client.pipeline().incr("n").incrbyfloat("n", 0.5).get("colour").execute() == [
            1, 1.5, "blue"]
        assert sorted(client.scan_iter()) == ["colour", "n"]
        with pytest.raises(redis.ResponseError, match="unknown command 'NOSUCH'"):
            client.execute_command("NOSUCH")
        with client.pipeline() as transaction, pytest.raises(redis.WatchError):
            transaction.watch("n")
            client.delete("n")
            transaction.multi()
            transaction.set("n", 2).execute()

        assert client.info()["redis_version"].startswith("7.0.")
        assert list(client.info("keyspace")) == ["db0"]
        assert client.config_get("append*") == {"appendonly": "yes", "appendfsync": "always"}
        assert client.command()["mset"]["step_count"] == 2
        assert "shop" in [entry["name"] for entry in client.client_list()]
        before = int(time.time())
        assert before <= client.time()[0] <= time.time()


def test_django_cache(daemon):
    settings.configure(CACHES={"default": {
        "BACKEND": "django_redis.cache.RedisCache",
        "LOCATION": f"redis://127.0.0.1:{daemon.redis_port}"}})
    from django.core.cache import cache

    cache.set("user", {"name": "Ada", "roles": [1, 2]}, 1000)
    assert cache.get("user") == {"name": "Ada", "roles": [1, 2]}
    assert not cache.add("user", "other")
    assert cache.get_or_set("visits", 1) == 1
    assert cache.incr("visits", 5) == 6
    assert cache.decr("visits") == 5
    cache.set_many({"a": 1, "b": [2]}, 1000)
    assert cache.get_many(["a", "b", "c"]) == {"a": 1, "b": [2]}
    assert cache.touch("a", None)
    assert not cache.touch("c")
    cache.set("a", 1, 0)
    assert "a" not in cache
    assert cache.delete("b")
    cache.clear()
    assert cache.get("user", "gone") == "gone"

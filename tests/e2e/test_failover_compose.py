"""The Compose files with failover, run as plain processes, outlast a killed primary."""

import contextlib
import subprocess

import pytest

from compose import DOCKER, compose_up
from programs import SANITIZED
from replicas import Port, await_replicas, await_true, await_watch, hurry, named_primary
from writers import library_writer, plain_writer

pytestmark = pytest.mark.skipif(SANITIZED, reason="it mostly waits for Sentinel")


def ports_of(services, stem, number, origin, password=""):
    """The services whose names start with `stem`, by their ports."""
    return {Port(service.host.address, number, origin, password): service
            for name, service in services.items() if name.startswith(stem)}


def replace_primary(nodes, sentinels, name, writers):
    """Kills the primary under writes, and starts it again once they go on without it."""
    old = await_watch(sentinels, name, nodes)
    for writer in writers:
        writer.await_progress()
    nodes[old].kill()
    await_true(lambda: all(named_primary(each, name) != old.address for each in sentinels))
    for writer in writers:
        writer.await_progress()
    nodes[old].start()
    assert await_replicas(nodes) != old


def test_three_nodes_and_three_sentinels(tmp_path):
    password = "open/sesame+#="
    set_up = compose_up("compose.failover.yaml", tmp_path, ONESEEK_PASSWORD=password)
    with set_up as (services, own):
        nodes = ports_of(services, "node", 6379, own, password)
        sentinels = ports_of(services, "sentinel", 26379, own, password)
        for sentinel in sentinels:
            hurry(sentinel)
            assert sentinel._replace(password="")("PING").body.startswith(b"NOAUTH")
        with library_writer("numbers", sentinels, "main", own, password) as writer:
            replace_primary(nodes, sentinels, "main", [writer])
        primary = await_replicas(nodes, caught_up=True)
        for node in nodes:
            writer.check(node)

        # A Sentinel that starts again goes by what it has learnt, and not by the shipped file.
        for service in sentinels.values():
            service.kill()
        for sentinel, service in sentinels.items():
            service.start()
            assert await_true(lambda: named_primary(sentinel, "main")) == primary.address


def test_a_password_that_sentinel_could_not_read_back_is_refused(tmp_path):
    started = subprocess.run(
        ["sh", DOCKER / "start-sentinel.sh", DOCKER / "failover" / "sentinel.conf"], cwd=tmp_path,
        env={"PATH": str(tmp_path), "ONESEEK_PASSWORD": "open sesame"}, executable="/bin/sh",
        capture_output=True, text=True)
    assert started.returncode == 2 and "no space, quote or backslash" in started.stderr


def test_replicated_shards_behind_twemproxy_and_haproxy(tmp_path):
    with compose_up("compose.sharded-failover.yaml", tmp_path) as (services, own):
        shards = {name: ports_of(services, name, 6379, own) for name in ("shard1", "shard2")}
        sentinels = ports_of(services, "sentinel", 26379, own)
        (proxy,) = ports_of(services, "twemproxy", 6379, own)
        for sentinel in sentinels:
            hurry(sentinel)
        # The first of these keys lives on shard1, and the second on shard2.
        writers = [plain_writer(key, proxy) for key in ("d", "a")]
        with contextlib.ExitStack() as writing:
            for writer in writers:
                writing.enter_context(writer)
            replace_primary(shards["shard1"], sentinels, "shard1", writers)
        for nodes, writer in zip(shards.values(), writers):
            await_replicas(nodes, caught_up=True)
            for port in (*nodes, proxy):
                writer.check(port)

"""What a loaded server holds in memory, and how long it needs to get that back."""

from collections.abc import Iterator

import measures
from loads import Traffic, own_protocol
from pair import Pair
from results import Row, beside_the_best
from servers import DurableServer


def memory_while_reading(server: DurableServer, traffic: Traffic) -> list[float]:
    """The peak of each run, in MB, so that the connections' buffers count."""
    peaks = []
    server.preload()
    for _ in range(server.rig.runs):
        with measures.sampling(server.anonymous_mb) as readings:
            own_protocol(server).hit_tally(traffic, "--duration", "500ms")
        peaks.append(max(readings))
    return peaks


def memory(pair: Pair) -> Iterator[Row]:
    """Memory"""
    traffic = Traffic(pair.rig.keys)
    yield beside_the_best(
        Row("Process memory while serving GETs", "MB", memory_while_reading(pair.oneseek, traffic),
            lower_is_better=True, min_ratio=10, at_most=200),
        {peer.name: memory_while_reading(peer, traffic) for peer in pair.peers})
    yield Row("Page cache in use beside it", "MB",
              [measures.cached_bytes(pair.oneseek.folder) / measures.MB], note="peers need none")
    yield Row("Index and filter memory", "bytes a key",
              [pair.oneseek.stats()["index_bytes"] / pair.rig.keys], at_most=2.5)


def restart_seconds(server: DurableServer, traffic: Traffic, writes: int) -> list[float]:
    """Each kill follows a burst of writes at once, so that there is a log to replay."""
    load, seconds = own_protocol(server), []
    for _ in range(server.rig.runs):
        measures.preload(measures.files_in(server.folder))
        load.send(Traffic(traffic.keys, writes=1, value_bytes=traffic.value_bytes), writes)
        server.kill()
        seconds.append(server.start())
        load.send(traffic, 10_000)
    return seconds


def restart(pair: Pair) -> Iterator[Row]:
    """Restart"""
    servers, keys = (pair.oneseek, pair.peers[0]), pair.rig.keys
    ours, theirs = (restart_seconds(server, Traffic(keys), keys // 20) for server in servers)
    for server in servers:
        server.settle()
    yield Row("From a start after kill -9 to the first answer", "s", ours, servers[1].name,
              theirs, lower_is_better=True, min_ratio=30, at_most=3)

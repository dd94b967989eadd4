"""Requests for each second of the server's CPU time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import measures
from loads import (Cost, Load, MemcachedLoad, RedisBenchmark, Traffic, measure, measure_in_turn,
                   on_both_ports, own_protocol, per_cpu_second, per_second)
from pair import Pair
from results import Row
from rig import KEY_BYTES, PIPELINE, VALUE_BYTES, Rig
from servers import Memcached, Oneseek, Redis

SYNC_MODES = ("always", "everysec")


def rate_row(title: str, ours: list[Cost], theirs: list[Cost], min_ratio: float | None = None,
             peer: str = "Redis") -> Row:
    return Row(title, "per CPU-second", per_cpu_second(ours), peer, per_cpu_second(theirs),
               min_ratio=min_ratio,
               note=f"{per_second(ours):,.0f} and {per_second(theirs):,.0f} a second by the clock")


def _shape(pipeline: int) -> str:
    return f"pipeline {pipeline}" if pipeline > 1 else "no pipeline"


def _both_ports(pair: Pair) -> dict[str, tuple[Load, Load]]:
    """For each of oneseek's ports, its load and the same program aimed at Redis."""
    return {port: (load(pair.oneseek), load(pair.redis))
            for port, load in (("Redis port", RedisBenchmark), ("native port", own_protocol))}


def get(pair: Pair) -> Iterator[Row]:
    """GET"""
    for pipeline, min_ratio in ((PIPELINE, 2.5), (1, 1)):
        traffic = Traffic(pair.rig.keys, pipeline)
        for port, (load, peer) in _both_ports(pair).items():
            yield rate_row(f"GET, {_shape(pipeline)}, {port}",
                           *measure_in_turn(load, peer, traffic), min_ratio)


def memcached(pair: Pair) -> Iterator[Row]:
    """GET beside memcached, which keeps nothing on disk"""
    ours = own_protocol(pair.oneseek)
    with Memcached(pair.rig) as server:
        theirs = MemcachedLoad(server)
        theirs.fill(Traffic(pair.rig.keys))
        for pipeline in (PIPELINE, 1):
            traffic = Traffic(pair.rig.keys, pipeline)
            yield rate_row(f"GET, {_shape(pipeline)}, native port",
                           *measure_in_turn(ours, theirs, traffic), peer=server.name)


@dataclass
class Overwrites:
    """Runs of SETs that are long enough for the steady state, with the peaks of each run."""

    costs: list[Cost]
    disk_ratio: list[float]
    memory_mb: list[float]
    written_ratio: list[float]


def _overwrite(load: Load) -> Overwrites:
    rig, server = load.rig, load.server
    with measures.sampling(lambda: measures.disk_bytes(server.folder) / rig.raw_bytes) as disk, \
            measures.sampling(server.anonymous_mb) as memory:
        costs = measure(load, Traffic(rig.keys, writes=1), rig.sets)

    def peaks(readings: list[float]) -> list[float]:
        """Cuts the readings where the runs ended. Settling counts with the last run."""
        ends = [int(sum(cost.seconds for cost in costs[:run]) / measures.SAMPLE_PERIOD_S)
                for run in range(rig.runs)]
        return [max(readings[first:last + 1] or readings[-1:])
                for first, last in zip(ends, ends[1:] + [len(readings)])]

    written = [cost.written_bytes / cost.requests / (KEY_BYTES + VALUE_BYTES) for cost in costs]
    return Overwrites(costs, peaks(disk), peaks(memory), written)


def set_pipelined(pair: Pair) -> Iterator[Row]:
    """SET of random existing keys, pipelined"""
    ours, theirs = [], []
    for mode in SYNC_MODES:
        pair.set_sync(mode)
        for port, (load, peer) in _both_ports(pair).items():
            ours.append(_overwrite(load))
            theirs.append(_overwrite(peer))
            yield rate_row(f"SET, {_shape(PIPELINE)}, sync {mode}, {port}", ours[-1].costs,
                           theirs[-1].costs, 1.5)

    def pooled(title: str, unit: str, figure: str, at_most: float | None = None) -> Row:
        mine, peers = ([sample for runs in side for sample in getattr(runs, figure)]
                       for side in (ours, theirs))
        return Row(title, unit, mine, "Redis", peers, lower_is_better=True, at_most=at_most)

    yield pooled("Peak disk use during overwrites", "times the live data", "disk_ratio", 2)
    yield pooled("Peak process memory during overwrites", "MB", "memory_mb", 200)
    yield pooled("Written to disk during overwrites", "bytes a byte stored", "written_ratio")


def set_unpipelined(pair: Pair) -> Iterator[Row]:
    """SET of random existing keys, with no pipeline"""
    traffic = Traffic(pair.rig.keys, pipeline=1, writes=1)
    for mode in reversed(SYNC_MODES):
        pair.set_sync(mode)
        for port, (load, peer) in _both_ports(pair).items():
            yield rate_row(f"SET, no pipeline, sync {mode}, {port}", measure(load, traffic),
                           measure(peer, traffic), 1)


def _without_target(title: str, oneseek: Oneseek, redis: Redis, traffic: Traffic) -> Iterator[Row]:
    theirs = measure(own_protocol(redis), traffic)
    for port, load in on_both_ports(oneseek).items():
        yield rate_row(f"{title}, {_shape(traffic.pipeline)}, {port}", measure(load, traffic),
                       theirs)


def zipf(pair: Pair) -> Iterator[Row]:
    """Keys drawn by Zipf's law, with exponent 0.99"""
    pair.set_sync("always")
    for writes in (0.05, 0.5):
        yield from _without_target(f"{writes:.0%} writes", pair.oneseek, pair.redis,
                                   Traffic(pair.rig.keys, writes=writes, zipf=0.99))


def large_values(rig: Rig) -> Iterator[Row]:
    """Large values, in a store of a quarter of the usual bytes"""
    for size, value_bytes, pipeline in (("4 KiB", 4 << 10, PIPELINE), ("1 MiB", 1 << 20, 1)):
        reads = Traffic(rig.raw_bytes // 4 // value_bytes, pipeline, value_bytes=value_bytes)
        with Oneseek(rig) as oneseek, Redis(rig) as redis:
            own_protocol(oneseek).fill(reads)
            own_protocol(redis).fill(reads)
            yield from _without_target(f"GET of {size}", oneseek, redis, reads)
            yield from _without_target(f"SET of {size}", oneseek, redis, replace(reads, writes=1))

"""Requests for each second of the server's CPU time."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import measures
from loads import (Cost, MemcachedLoad, Traffic, measure, measure_in_turn, on_both_ports,
                   own_protocol, per_cpu_second, per_second)
from pair import Pair
from results import Row, beside_the_best
from rig import KEY_BYTES, PIPELINE, VALUE_BYTES, Rig
from servers import Memcached, Oneseek, Redis

Costs = dict[str, list[Cost]]


def rate_row(title: str, ours: list[Cost], peers: Costs, min_ratio: float | None = None) -> Row:
    row = beside_the_best(Row(title, "per CPU-second", per_cpu_second(ours), min_ratio=min_ratio),
                          {name: per_cpu_second(costs) for name, costs in peers.items()})
    row.note = f"{per_second(ours):,.0f} and {per_second(peers[row.peer]):,.0f} a second"
    return row


def _shape(pipeline: int) -> str:
    return f"pipeline {pipeline}" if pipeline > 1 else "no pipeline"


def _in_turn(pair: Pair, traffic: Traffic, requests: int = 0) -> tuple[Costs, Costs]:
    """The costs on each of oneseek's ports, and those of each peer."""
    ports = on_both_ports(pair.oneseek)
    peers = {peer.name: own_protocol(peer) for peer in pair.peers}
    costs = measure_in_turn([*ports.values(), *peers.values()], traffic, requests)
    return dict(zip(ports, costs)), dict(zip(peers, costs[len(ports):]))


def get(pair: Pair) -> Iterator[Row]:
    """GET"""
    for pipeline, min_ratio in ((PIPELINE, 2.5), (1, 1.1)):
        ports, peers = _in_turn(pair, Traffic(pair.rig.keys, pipeline))
        for port, costs in ports.items():
            yield rate_row(f"GET, {_shape(pipeline)}, {port}", costs, peers, min_ratio)


def memcached(pair: Pair) -> Iterator[Row]:
    """GET beside memcached, which keeps nothing on disk"""
    ours = own_protocol(pair.oneseek)
    with Memcached(pair.rig) as server:
        theirs = MemcachedLoad(server)
        theirs.fill(Traffic(pair.rig.keys))
        for pipeline in (PIPELINE, 1):
            traffic = Traffic(pair.rig.keys, pipeline)
            costs, their_costs = measure_in_turn([ours, theirs], traffic)
            yield rate_row(f"GET, {_shape(pipeline)}, native port", costs,
                           {server.name: their_costs})


def set_pipelined(pair: Pair) -> Iterator[Row]:
    """SET of random existing keys, pipelined"""
    rig, server = pair.rig, pair.oneseek
    with measures.sampling(lambda: measures.disk_bytes(server.folder) / rig.raw_bytes) as disk, \
            measures.sampling(server.anonymous_mb) as memory:
        ports, peers = _in_turn(pair, Traffic(rig.keys, writes=1), rig.sets)
    for port, costs in ports.items():
        yield rate_row(f"SET, {_shape(PIPELINE)}, {port}", costs, peers, 2)

    def written(costs: list[Cost]) -> list[float]:
        return [cost.written_bytes / cost.requests / (KEY_BYTES + VALUE_BYTES) for cost in costs]

    yield Row("Peak disk use", "times the live data", [max(disk)], at_most=2)
    yield Row("Peak process memory", "MB", [max(memory)], at_most=200)
    yield beside_the_best(
        Row("Written to disk", "bytes a byte stored", written(sum(ports.values(), [])),
            lower_is_better=True), {name: written(costs) for name, costs in peers.items()})


def set_unpipelined(pair: Pair) -> Iterator[Row]:
    """SET of random existing keys, with no pipeline"""
    def rates(costs: list[Cost]) -> list[float]:
        return [cost.requests / cost.seconds for cost in costs]

    traffic = Traffic(pair.rig.keys, pipeline=1, writes=1)
    ports, peers = _in_turn(pair, replace(traffic, connections=1))
    for port, costs in ports.items():
        yield beside_the_best(
            Row(f"SET on one connection, {port}", "a second", rates(costs), min_ratio=1.5,
                note=f"{1e6 / median(per_cpu_second(costs)):.0f} µs of CPU each"),
            {name: rates(theirs) for name, theirs in peers.items()})
    ports, peers = _in_turn(pair, traffic)
    for port, costs in ports.items():
        yield rate_row(f"SET, no pipeline, {port}", costs, peers)


def _without_target(title: str, oneseek: Oneseek, redis: Redis, traffic: Traffic) -> Iterator[Row]:
    theirs = {redis.name: measure(own_protocol(redis), traffic)}
    for port, load in on_both_ports(oneseek).items():
        yield rate_row(f"{title}, {_shape(traffic.pipeline)}, {port}", measure(load, traffic),
                       theirs)


def zipf(pair: Pair) -> Iterator[Row]:
    """Keys drawn by Zipf's law, with exponent 0.99"""
    for writes in (0.05, 0.5):
        yield from _without_target(f"{writes:.0%} writes", pair.oneseek, pair.peers[0],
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

"""The programs that send requests, and what a server spends on answering them."""

import json
import random
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

import measures
from rig import CONNECTIONS, PIPELINE, VALUE_BYTES, require
from servers import HOST, DurableServer, Oneseek, Server


@dataclass(frozen=True)
class Traffic:
    """Requests for keys that all exist."""

    keys: int
    pipeline: int = PIPELINE
    writes: float = 0
    zipf: float = 0
    value_bytes: int = VALUE_BYTES
    connections: int = CONNECTIONS


class Load(ABC):
    """One client program, aimed at one port of a server."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self.rig = server.rig

    @abstractmethod
    def send(self, traffic: Traffic, requests: int) -> None:
        """Fails unless every request succeeded, and every read was a hit."""


class RedisBenchmark(Load):
    """Uniform keys, and either all reads or all writes."""

    server: DurableServer

    def send(self, traffic: Traffic, requests: int) -> None:
        hits_before = self.server.hits() if not traffic.writes else 0
        self.rig.run("redis-benchmark", "-h", HOST, "-p", self.server.port, "--csv",
                     "-t", "set" if traffic.writes else "get", "-n", requests, "-r", traffic.keys,
                     "-c", traffic.connections, "-P", traffic.pipeline, "-d", traffic.value_bytes)
        if not traffic.writes:
            hits = self.server.hits() - hits_before
            require(hits == requests, f"{self.server.name} counts {hits} hits in {requests} reads")


class OneseekBench(Load):
    """`oneseek bench`, on the native port or else in Redis's protocol."""

    def __init__(self, server: Server, native: bool) -> None:
        super().__init__(server)
        self.native = native

    def tally(self, traffic: Traffic, *flags: object) -> dict[str, Any]:
        port = self.server.native_port if self.native else self.server.port
        return json.loads(self.rig.run(
            self.rig.bin / "oneseek", "-s", f"{HOST}:{port}", "--timeout", "120s", "bench",
            "--json", "--keys", traffic.keys, "-c", traffic.connections, "-P", traffic.pipeline,
            "--writes", traffic.writes, "--zipf", traffic.zipf, "--value-size", traffic.value_bytes,
            "--seed", random.getrandbits(31), *flags, *([] if self.native else ["--redis"])))

    def hit_tally(self, traffic: Traffic, *flags: object) -> dict[str, Any]:
        tally = self.tally(traffic, *flags)
        require(tally["misses"] == 0, f"{tally['misses']} reads of {self.server.name} missed")
        return tally

    def send(self, traffic: Traffic, requests: int) -> None:
        self.hit_tally(traffic, "-n", requests)

    def fill(self, traffic: Traffic) -> None:
        """Writes each key once, and waits until the server has settled."""
        self.tally(traffic, "--fill")
        self.server.settle()


class MemcachedLoad(Load):
    """Uniform reads, from the load generator of `oneseek bench`."""

    def _run(self, mode: str, traffic: Traffic, requests: int) -> None:
        self.rig.samples("bench_memcached_load", mode, self.server.port, traffic.keys,
                         traffic.connections, traffic.pipeline, requests)

    def send(self, traffic: Traffic, requests: int) -> None:
        self._run("get", traffic, requests)

    def fill(self, traffic: Traffic) -> None:
        self._run("fill", traffic, traffic.keys)


def on_both_ports(server: Oneseek) -> dict[str, OneseekBench]:
    return {"Redis port": OneseekBench(server, False), "native port": OneseekBench(server, True)}


def own_protocol(server: Server) -> OneseekBench:
    return OneseekBench(server, native=isinstance(server, Oneseek))


@dataclass
class Cost:
    """What one run took."""

    requests: int
    seconds: float
    cpu_seconds: float
    written_bytes: float


def per_cpu_second(costs: list[Cost]) -> list[float]:
    require(all(cost.cpu_seconds > 0 for cost in costs), "a run is too short to time")
    return [cost.requests / cost.cpu_seconds for cost in costs]


def per_second(costs: list[Cost]) -> float:
    return median(cost.requests / cost.seconds for cost in costs)


def _whole_rounds(traffic: Traffic, requests: float) -> int:
    """redis-benchmark sends only whole pipelines."""
    return max(traffic.connections, -(-int(requests) // traffic.pipeline)) * traffic.pipeline


def _warm_up(load: Load, traffic: Traffic) -> float:
    """Sends ever more requests until their rate is clear, and returns it."""
    requests = _whole_rounds(traffic, 0)
    while True:
        began = time.monotonic()
        load.send(traffic, requests)
        seconds = time.monotonic() - began
        # redis-benchmark takes a quarter of a second for any run, however short.
        if seconds > 0.4:
            return requests / seconds
        requests *= 4


def measure(load: Load, traffic: Traffic, requests: int = 0) -> list[Cost]:
    """Each run sends this many requests, or as many as fill a timed phase.

    The runs follow one another at once, as in a steady state. After writes the server settles, and
    the runs share the cost of that equally.
    """
    rig, pid = load.rig, load.server.process.pid
    requests = _whole_rounds(traffic, requests or _warm_up(load, traffic) * rig.seconds)
    costs = []
    cpu_s, written = measures.cpu_seconds(pid), measures.written_bytes(pid)

    def since_last(seconds: float) -> Cost:
        nonlocal cpu_s, written
        cost = Cost(requests, seconds, measures.cpu_seconds(pid) - cpu_s,
                    measures.written_bytes(pid) - written)
        cpu_s, written = cpu_s + cost.cpu_seconds, written + cost.written_bytes
        return cost

    for _ in range(rig.runs):
        began = time.monotonic()
        load.send(traffic, requests)
        costs.append(since_last(time.monotonic() - began))
    if not traffic.writes:
        return costs
    load.server.settle()
    rest = since_last(0)
    return [replace(cost, cpu_seconds=cost.cpu_seconds + rest.cpu_seconds / rig.runs,
                    written_bytes=cost.written_bytes + rest.written_bytes / rig.runs)
            for cost in costs]

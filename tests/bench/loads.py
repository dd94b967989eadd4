"""The programs that send requests, and what a server spends on answering them."""

import json
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import measures
from rig import CONNECTIONS, PIPELINE, VALUE_BYTES, require
from servers import HOST, Oneseek, Server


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

    def whole_rounds(self, traffic: Traffic, requests: float) -> int:
        """The nearest number that it can send."""
        return max(1, round(requests))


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


def _warm_up(load: Load, traffic: Traffic) -> float:
    """Sends requests until their rate is clear and has stopped rising, and returns it."""
    # Some commands of some peers take a second each.
    requests, best = load.whole_rounds(traffic, 1), 0.0
    while True:
        began = time.monotonic()
        load.send(traffic, requests)
        seconds = time.monotonic() - began
        # redis-benchmark takes a quarter of a second for any run, however short.
        if seconds < 0.4:
            requests *= 4
        elif traffic.writes or requests / seconds < 1.05 * best:
            return requests / seconds
        else:  # The first read of each page maps it, which takes seconds in all.
            best = requests / seconds
            requests = load.whole_rounds(traffic, best * load.rig.seconds)


def _spent_so_far(server: Server) -> tuple[float, int]:
    return measures.cpu_seconds(server.process.pid), measures.written_bytes(server.process.pid)


def _spent(server: Server, requests: int, work: Callable[[], object]) -> Cost:
    began, before = time.monotonic(), _spent_so_far(server)
    work()
    return Cost(requests, time.monotonic() - began,
                *(now - then for now, then in zip(_spent_so_far(server), before)))


def _timed_run(load: Load, traffic: Traffic, requests: int = 0) -> Callable[[], Cost]:
    """A run of this many requests, or of as many as fill a timed phase."""
    load.server.preload()
    requests = load.whole_rounds(traffic, requests or _warm_up(load, traffic) * load.rig.seconds)
    return lambda: _spent(load.server, requests, lambda: load.send(traffic, requests))


def measure_in_turn(loads: Sequence[Load], traffic: Traffic, requests: int = 0) -> list[list[Cost]]:
    """The runs of the loads alternate, so that all meet the same noise. After writes the servers
    settle, and the runs share equally what their server has spent outside them.
    """
    runs = [_timed_run(load, traffic, requests) for load in loads]
    servers = {load.server: _spent_so_far(load.server) for load in loads}
    turns = [[run() for run in runs] for _ in range(loads[0].rig.runs)]
    costs = [list(each) for each in zip(*turns)]
    for server, before in servers.items() if traffic.writes else ():
        server.settle()
        own = [cost for load, each in zip(loads, costs) if load.server is server for cost in each]
        cpu_s, written = (now - then for now, then in zip(_spent_so_far(server), before))
        cpu_s -= sum(cost.cpu_seconds for cost in own)
        written -= sum(cost.written_bytes for cost in own)
        for cost in own:
            cost.cpu_seconds += cpu_s / len(own)
            cost.written_bytes += written / len(own)
    return costs


def measure(load: Load, traffic: Traffic, requests: int = 0) -> list[Cost]:
    return measure_in_turn([load], traffic, requests)[0]

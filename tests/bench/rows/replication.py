"""A primary with one replica, which shares the load's core."""

import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import median, quantiles

from loads import OneseekBench, Traffic, measure_in_turn, per_cpu_second
from results import Row
from rig import PIPELINE, VALUE_BYTES, Command, Rig, require
from servers import FIRST_KEY, HOST, DurableServer, Oneseek, Valkey


class PromptValkey(Valkey):
    """It does not wait for further replicas, nor drop one that falls behind."""

    def command(self) -> Command:
        return [*super().command(), "--repl-diskless-sync-delay", 0,
                "--client-output-buffer-limit", "replica", 0, 0, 0]


def _new_replica(primary: DurableServer) -> DurableServer:
    return type(primary)(replace(primary.rig, server_core=primary.rig.load_core))


def _catch_up(primary: DurableServer, replica: DurableServer) -> None:
    def is_level() -> bool:
        link = replica.client.info("replication")
        return link["master_link_status"] == "up" and \
            link["slave_repl_offset"] >= primary.client.info("replication")["master_repl_offset"]

    replica.wait_until(is_level)


def _copy(primary: DurableServer, replica: DurableServer) -> float:
    """The seconds until an empty replica serves all the keys."""
    primary.preload()
    began = time.monotonic()
    replica.client.execute_command("REPLICAOF", HOST, primary.port)
    _catch_up(primary, replica)
    seconds = time.monotonic() - began
    require(replica.client.dbsize() == primary.rig.keys, f"{replica.name}'s replica lacks keys")
    return seconds


class ReplicatedLoad(OneseekBench):
    """A run lasts until the replica has all of it, so the primary pays for sending all of it."""

    def __init__(self, primary: DurableServer, replica: DurableServer) -> None:
        super().__init__(primary, native=False)
        self.primary, self.replica = primary, replica

    def send(self, traffic: Traffic, requests: int) -> None:
        super().send(traffic, requests)
        _catch_up(self.primary, self.replica)


def _latencies_ms(server: DurableServer, *wait: object) -> tuple[list[float], list[float]]:
    """The median and the 99th percentile of each run. `wait` is a command to send with each SET."""
    medians, tails = [], []
    for _ in range(server.rig.runs):
        times_ms, until = [], time.monotonic() + server.rig.seconds
        while len(times_ms) < 10 or time.monotonic() < until:
            pipeline = server.client.pipeline(transaction=False).set(FIRST_KEY, "v" * VALUE_BYTES)
            if wait:
                pipeline.execute_command(*wait)
            began = time.monotonic()
            pipeline.execute()
            times_ms.append(1000 * (time.monotonic() - began))
        medians.append(median(times_ms))
        tails.append(quantiles(times_ms, n=100)[-1])
    return medians, tails


def _confirmed_latencies_ms(primary: DurableServer,
                            replica: DurableServer) -> tuple[list[float], list[float]]:
    """Of SETs that are answered once both disks have them."""
    if not isinstance(primary, Oneseek):
        return _latencies_ms(primary, "WAITAOF", 1, 1, 0)
    for server in (primary, replica):
        server.stop()
        server.flags = ["--min-replicas", 1]
        server.start()
    primary.wait_until(lambda: primary.client.info("replication")["min_slaves_good_slaves"] == 1)
    return _latencies_ms(primary)


def _measure(rig: Rig, kind: type[DurableServer]) -> dict[str, list[float]]:
    sets = Traffic(rig.keys, writes=1)
    found: dict[str, list[float]] = {"copy": []}
    # A oneseek that has once had a replica keeps a backlog, so it cannot stand for one with none.
    with kind(rig) as alone, kind(rig) as primary:
        for server in (alone, primary):
            OneseekBench(server, native=False).fill(Traffic(rig.keys))
        for _ in range(rig.runs - 1):
            with _new_replica(primary) as replica:
                found["copy"].append(_copy(primary, replica))
        with _new_replica(primary) as replica:
            found["copy"].append(_copy(primary, replica))
            replica.settle()
            loads = [OneseekBench(alone, native=False), ReplicatedLoad(primary, replica)]
            for name, costs in zip(("alone", "replicated"), measure_in_turn(loads, sets, rig.sets)):
                found[name] = [1e6 / rate for rate in per_cpu_second(costs)]
            replica.settle()
            found["unconfirmed"], _ = _latencies_ms(primary)
            found["median"], found["tail"] = _confirmed_latencies_ms(primary, replica)
    return found


def replication(rig: Rig) -> Iterator[Row]:
    """A primary with one replica"""
    ours, theirs = _measure(rig, Oneseek), _measure(rig, PromptValkey)

    def row(title: str, unit: str, name: str, min_ratio: float | None = None) -> Row:
        return Row(title, unit, ours[name], Valkey.name, theirs[name], lower_is_better=True,
                   min_ratio=min_ratio)

    def extra_percent(found: dict[str, list[float]]) -> float:
        return 100 * (median(found["replicated"]) / median(found["alone"]) - 1)

    yield row("The first copy", "s", "copy", min_ratio=5)
    yield row(f"CPU for each SET, pipeline {PIPELINE}, no replica", "µs", "alone")
    yield row(f"CPU for each SET, pipeline {PIPELINE}, one replica", "µs", "replicated")
    yield Row("What the replica adds to that", "%", [extra_percent(ours)], at_most=20,
              note=f"{Valkey.name}: {extra_percent(theirs):.0f}%")
    yield row("Median SET on one connection, not waiting for the replica", "ms", "unconfirmed")
    yield row("The same with --min-replicas 1, or with WAITAOF", "ms", "median")
    yield row("Its 99th percentile", "ms", "tail")

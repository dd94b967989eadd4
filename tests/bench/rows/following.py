"""Following a Redis that is being written."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import measures
from loads import OneseekBench, Traffic
from results import Row
from rig import Command, Rig, require
from servers import HOST, Oneseek, Redis

SETS_PER_SECOND = 100_000
TIMED_PHASES = 15  # Long enough for flushes and merges to take part.


class Primary(Redis):
    """It keeps no log, so that the disk is the follower's alone."""

    def command(self) -> Command:
        return [*super().command(), "--appendonly", "no", "--repl-diskless-sync-delay", 0]

    def start(self) -> float:
        seconds = super().start()
        self.rig.run("taskset", "-a", "-p", "-c", self.rig.load_core, self.process.pid)
        return seconds

    def offset(self) -> int:
        return self.client.info("replication")["master_repl_offset"]


class Follower(Oneseek):
    def offset(self) -> int:
        """Its reply waits until the stream is durable up to there."""
        link = self.client.info("replication")
        require(link["oneseek_link_state"] != "stopped", link.get("oneseek_link_error", ""))
        return link["slave_repl_offset"] if link["master_link_status"] == "up" else -1


@dataclass
class Pursuit:
    copy_seconds: float
    shortfall_percent: float
    longest_lag_ms: float
    per_cpu_second: float


def _lag_ms(primary: Primary, follower: Follower) -> float:
    """How long the follower takes to have what the primary has now."""
    offset, began = primary.offset(), time.monotonic()
    follower.wait_until(lambda: follower.offset() >= offset)
    return 1000 * (time.monotonic() - began)


def _pursue(rig: Rig, primary: Primary) -> Pursuit:
    sets = int(SETS_PER_SECOND * TIMED_PHASES * rig.seconds)
    with Follower(rig) as follower:
        copies = primary.client.info("stats")["sync_full"]
        follower.client.execute_command("REPLICAOF", HOST, primary.port)
        copy_seconds = _lag_ms(primary, follower) / 1000
        cpu_s, began = measures.cpu_seconds(follower.process.pid), time.monotonic()
        with measures.sampling(lambda: _lag_ms(primary, follower)) as lags:
            OneseekBench(primary, native=False).tally(
                Traffic(rig.keys, writes=1), "-n", sets, "--rate", SETS_PER_SECOND)
            rate = sets / (time.monotonic() - began)
        lags.append(_lag_ms(primary, follower))
        cpu_s = measures.cpu_seconds(follower.process.pid) - cpu_s
        require(follower.client.dbsize() == rig.keys, "the follower lacks keys")
        require(primary.client.info("stats")["sync_full"] == copies + 1, "the link broke")
        return Pursuit(copy_seconds, max(0, 100 * (1 - rate / SETS_PER_SECOND)), max(lags),
                       sets / cpu_s)


def following(rig: Rig) -> Iterator[Row]:
    """Following a Redis that takes 100,000 SETs a second"""
    with Primary(rig) as primary:
        OneseekBench(primary, native=False).fill(Traffic(rig.keys))
        runs = [_pursue(rig, primary) for _ in range(rig.runs)]
    seconds = [run.copy_seconds for run in runs]
    yield Row("The first copy", "s", seconds,
              note=f"{rig.keys / median(seconds):,.0f} keys a second")
    yield Row("Longest lag until a write is on the follower's disk", "ms",
              [run.longest_lag_ms for run in runs], at_most=1000)
    yield Row("Redis's shortfall from that rate", "%", [run.shortfall_percent for run in runs],
              at_most=5)
    yield Row("SETs applied", "per CPU-second", [run.per_cpu_second for run in runs])

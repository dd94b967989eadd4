"""A store of several times the memory that is left for it, beside Kvrocks."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import measures
from loads import OneseekBench, Traffic
from results import Row
from rig import PATIENCE_S, PIPELINE, Rig, end, launch, require
from rows.cold import disk_rate
from servers import DurableServer, Kvrocks, Oneseek

TESTS = Path(__file__).parents[2]
# At the usual 5 million keys and 2 seconds, these are 30 million, 1,000 MiB and 150 s.
KEYS_FACTOR = 6
MEMORY_BYTES_PER_KEY = 1000 * 2**20 / 30e6
WARM_UP_PHASES = 75


@dataclass
class Reads:
    per_second: list[float]
    disk_percent: list[float]


@contextmanager
def _short_of_memory(rig: Rig, left_bytes: int) -> Iterator[None]:
    ballast = launch([sys.executable, "-B", TESTS / "bench" / "ballast.py", left_bytes, PATIENCE_S],
                     rig.both_cores, subprocess.PIPE)
    try:
        require(ballast.stdout.readline() == b"held\n", "the memory could not be taken")
        yield
        require(ballast.poll() is None, "the memory was not short to the end")
    finally:
        end(ballast)


def _reads(server: DurableServer, traffic: Traffic, warm_up_phases: float) -> Reads:
    load, rig, reads = OneseekBench(server, native=False), server.rig, Reads([], [])
    load.hit_tally(traffic, "--duration", f"{warm_up_phases * rig.seconds * 1000:.0f}ms")
    for _ in range(rig.runs):
        before, _ = measures.device_reads(server.folder)
        tally = load.hit_tally(traffic, "--duration", f"{rig.seconds * 1000:.0f}ms")
        reads.per_second.append(tally["requests_per_second"])
        reads.disk_percent.append(
            100 * (measures.device_reads(server.folder)[0] - before) / tally["requests"])
    return reads


def _load_and_stop(server: DurableServer, keys: int) -> None:
    server.set_sync("everysec")  # Only to fill it sooner.
    OneseekBench(server, native=False).fill(Traffic(keys))
    server.stop()
    server.sync = "always"
    measures.evict(server.folder)


def _all_reads(server: DurableServer, keys: int) -> list[Reads]:
    return [_reads(server, Traffic(keys, 1), 2),
            _reads(server, Traffic(keys, PIPELINE, zipf=0.99), WARM_UP_PHASES),
            _reads(server, Traffic(keys, 1, zipf=0.99), 1)]


def beyond_memory(rig: Rig) -> Iterator[Row]:
    """GETs of six times the usual keys, with memory for about a quarter of them"""
    keys = KEYS_FACTOR * rig.keys
    left_bytes = round(keys * MEMORY_BYTES_PER_KEY)
    with Oneseek(rig) as oneseek, Kvrocks(rig) as kvrocks:
        kvrocks.block_cache_mib = left_bytes // 2**22
        for server in (oneseek, kvrocks):
            _load_and_stop(server, keys)
        with _short_of_memory(rig, left_bytes):
            oneseek.start()
            uniform, piped, unpiped = _all_reads(oneseek, keys)
            oneseek.stop()
            disk = [disk_rate(oneseek) for _ in range(rig.runs)]
            fallbacks = {}
            for name, forbidden in (("with no io_uring, as in Docker", "io_uring"),
                                    ("with no direct I/O", "direct")):
                oneseek.prefix = [sys.executable, TESTS / "e2e" / "forbid.py", forbidden]
                oneseek.start()
                fallbacks[name] = _reads(oneseek, Traffic(keys, 1), 2)
                oneseek.stop()
            measures.evict(oneseek.folder)
            kvrocks.start()
            theirs = _all_reads(kvrocks, keys)

    def rate(title: str, ours: Reads, peer: Reads, min_ratio: float | None = None) -> Row:
        return Row(title, "a second", ours.per_second, kvrocks.name, peer.per_second,
                   min_ratio=min_ratio)

    yield rate("Uniform, no pipeline", uniform, theirs[0], 8)
    yield Row("Uniform, no pipeline", "a second", uniform.per_second, "the disk", disk,
              min_ratio=0.5)
    for name, reads in fallbacks.items():
        yield rate(f"Uniform, no pipeline, {name}", reads, theirs[0])
    yield rate(f"Zipf 0.99, pipeline {PIPELINE}", piped, theirs[1], 6)
    yield Row(f"Zipf 0.99, pipeline {PIPELINE}: disk reads", "% of GETs", piped.disk_percent,
              kvrocks.name, theirs[1].disk_percent, lower_is_better=True, at_most=16)
    yield rate("Zipf 0.99, no pipeline", unpiped, theirs[2], 3)

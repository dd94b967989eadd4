"""Reads that the client library spreads over three servers of one snapshot."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from results import Row
from rig import Rig, Samples, require
from servers import Oneseek, Relay

THREADS = 16
DELAY_S = 0.002
MOST_KEYS = 1_000_000


def _read(rig: Rig, keys: int, *clients: str) -> Samples:
    return rig.samples("bench_replica_reads", keys, rig.seconds, THREADS, *clients)


def _read_through_kill(victim: Oneseek, keys: int, addresses: str) -> Samples:
    hits = victim.hits()
    with ThreadPoolExecutor(1) as thread:
        reads = thread.submit(_read, victim.rig, keys, addresses)
        victim.wait_until(lambda: reads.done() or victim.hits() > hits + 100)
        victim.kill()
        in_time = not reads.done()
    victim.start()
    samples = reads.result()
    require(in_time, "the reads ended before the kill; give more --seconds")
    return samples


def _of(runs: list[Samples], name: str) -> list[float]:
    return [run[name][0] for run in runs]


def replicas(rig: Rig) -> Iterator[Row]:
    """Three snapshot servers, one of them slow: two choices beside one"""
    keys, runs = min(rig.keys, MOST_KEYS), range(rig.runs)
    with rig.folder() as folder:
        snapshot = folder / "snapshot"
        rig.run(rig.bin / "oneseek", "build", rig.write_records(folder / "records.tsv", keys),
                "-o", snapshot)
        with Oneseek(rig, snapshot) as first, Oneseek(rig, snapshot) as second, \
                Oneseek(rig, snapshot) as third, Relay(third, DELAY_S) as slow:
            addresses = first.address, second.address, slow.address
            one = [_read(rig, keys, *addresses) for _ in runs]
            two = [_read(rig, keys, ",".join(addresses)) for _ in runs]
            killed = [_read_through_kill(first, keys, ",".join(addresses)) for _ in runs]
    yield Row("99th percentile with two choices", "ms", _of(two, "p99_ms"), "one choice",
              _of(one, "p99_ms"), lower_is_better=True, min_ratio=1)
    yield Row("Reads with two choices", "a second", _of(two, "reads_per_s"), "one choice",
              _of(one, "reads_per_s"))
    yield Row("Failures when a fast server is killed", "reads", _of(killed, "failures"), at_most=0)

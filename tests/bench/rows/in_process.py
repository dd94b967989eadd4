"""The library and the engine with no server, beside other embedded stores."""

import json
from collections.abc import Iterator

from results import Row
from rig import Rig, Samples


def hashes(rig: Rig) -> Iterator[Row]:
    """Hash functions"""
    report = rig.run(rig.bin / "bench_hashes", "--benchmark_format=json",
                     f"--benchmark_repetitions={rig.runs}",
                     f"--benchmark_min_time={rig.seconds / 20}")
    times: Samples = {}
    for run in json.loads(report)["benchmarks"]:
        if run["run_type"] == "iteration":
            times.setdefault(run["name"], []).append(run["cpu_time"])
    for name, samples in times.items():
        function, _, key_bytes = name.partition("/")
        yield Row(f"{function}, {key_bytes} bytes" if key_bytes else function, "ns", samples)


def snapshot(rig: Rig) -> Iterator[Row]:
    """Snapshot lookups in process, warm"""
    with rig.folder() as folder:
        found = rig.samples("bench_static_files", folder, rig.keys, rig.seconds / 2, rig.runs)
    for title, ours, peer, theirs, min_ratio in (
            ("Hit, in batches of 32", "batched", "cdb", "hit", 2.5),
            ("Hit, one at a time", "hit", "cdb", "hit", 0.8),
            ("Hit, one at a time", "hit", "LMDB", "hit", 2),
            ("Miss, one at a time", "miss", "cdb", "miss", None)):
        yield Row(title, "ns", found[f"oneseek_{ours}_ns"], peer,
                  found[f"{peer.lower()}_{theirs}_ns"], lower_is_better=True, min_ratio=min_ratio)

    def overhead(name: str) -> list[float]:
        return [(size - rig.raw_bytes) / rig.keys for size in found[f"{name.lower()}_bytes"]]

    for peer in ("cdb", "LMDB"):
        yield Row("File beyond the raw data", "bytes a key", overhead("oneseek"), peer,
                  overhead(peer), lower_is_better=True)


def _embedded(rig: Rig, store: str, loads: int) -> Samples:
    with rig.folder() as folder:
        return rig.samples("bench_embedded", store, folder, rig.keys, rig.seconds / 2, loads,
                           rig.runs, cores=rig.both_cores)


def threads(rig: Rig) -> Iterator[Row]:
    """Engine reads in process on two threads"""
    found = _embedded(rig, "oneseek", loads=1)
    yield Row("Warm reads on two threads", "a second", found["two_threads_per_s"], "one thread",
              found["reads_per_s"], min_ratio=1.7)


def rocksdb(rig: Rig) -> Iterator[Row]:
    """The engine in process, beside RocksDB"""
    ours, theirs = (_embedded(rig, store, loads=rig.runs) for store in ("oneseek", "rocksdb"))
    for title, name, min_ratio in (("Random load", "load_per_s", 4),
                                   ("Warm reads, one at a time", "reads_per_s", 4),
                                   ("Warm reads, in batches of 32", "batched_per_s", 4),
                                   ("Warm reads on two threads", "two_threads_per_s", None)):
        yield Row(title, "keys a second", ours[name], "RocksDB", theirs[name], min_ratio=min_ratio)

"""Reads of a store that is not in the page cache."""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import measures
from loads import OneseekBench, Traffic, on_both_ports
from pair import Pair
from results import Row
from rig import CONNECTIONS, require
from servers import Oneseek

# So few that the pages which a run brings in answer about 2% of its later reads.
STORED_KEYS_PER_READ = 1000
# Drawn from this many, next to no key is in the store.
ALL_KEYS = 10**12


@dataclass
class ColdRun:
    reads_per_request: float
    kib_per_request: float
    per_second: float
    cached_share: float  # Of the store, when the run ended.


def start_cold(server: Oneseek) -> None:
    """Returns when start-up is over, with the reads that it makes in the background."""
    def quiet() -> bool:
        before = measures.read_bytes(server.process.pid)
        time.sleep(0.4)
        return measures.read_bytes(server.process.pid) == before

    server.stop()
    measures.evict(server.folder)
    server.start()
    server.wait_until(quiet)


def _run(load: OneseekBench, hits: bool) -> ColdRun:
    server, keys = load.server, load.rig.keys
    start_cold(server)
    requests = keys // STORED_KEYS_PER_READ * (1 if hits else 10)
    reads_before, bytes_before = measures.device_reads(server.folder)
    tally = load.tally(Traffic(keys if hits else ALL_KEYS, pipeline=1), "-n", requests)
    reads, read_bytes = measures.device_reads(server.folder)
    require(tally["misses"] == 0 if hits else tally["misses"] >= 0.999 * requests,
            f"{tally['misses']} of {requests} cold reads missed")
    return ColdRun((reads - reads_before) / requests, (read_bytes - bytes_before) / 1024 / requests,
                   tally["requests_per_second"],
                   measures.cached_bytes(server.folder) / measures.disk_bytes(server.folder))


def disk_rate(server: Oneseek) -> float:
    """Random reads a second of the store's own tables, past the page cache."""
    rig = server.rig
    tables = sorted(server.folder.glob("*.table"), key=lambda path: -path.stat().st_size)[:100]
    report = rig.run(
        "fio", "--readonly", "--output-format=json", "--name=disk", f"--directory={server.folder}",
        "--filename=" + ":".join(path.name for path in tables if path.stat().st_size >= 1 << 16),
        "--rw=randread", "--bs=4k", "--direct=1", "--ioengine=libaio", f"--iodepth={CONNECTIONS}",
        "--file_service_type=random", "--norandommap", "--randrepeat=0", "--time_based",
        f"--runtime={rig.seconds * 500:.0f}ms", cores=[rig.server_core])
    return json.loads(report)["jobs"][0]["read"]["iops"]


def cold(pair: Pair) -> Iterator[Row]:
    """Reads with a cold page cache"""
    server, runs = pair.oneseek, range(pair.rig.runs)
    disk = [disk_rate(server) for _ in runs]
    for port, load in on_both_ports(server).items():
        hits = [_run(load, hits=True) for _ in runs]
        misses = [_run(load, hits=False) for _ in runs]
        yield Row(f"Disk reads, {port}", "for each hit", [run.reads_per_request for run in hits],
                  at_most=1.05,
                  note=f"{median(run.kib_per_request for run in hits):.1f} KiB a hit, and "
                       f"{max(run.cached_share for run in hits):.0%} cached at the end")
        yield Row(f"Disk reads, {port}", "for each miss", [run.reads_per_request for run in misses],
                  at_most=0.05)
        yield Row(f"Cold GETs, {port}", "a second", [run.per_second for run in hits],
                  "the disk", disk)
    server.stop()
    server.preload()
    server.start()

"""Measures oneseek beside its peers. docs/benchmarks.md gives the method."""

import argparse
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import redis

import charts
import measures
import report
from pair import Pair
from results import Outcome, Row
from rig import Failure, Rig
from rows import (beyond_memory, bulk_load, cold, collections, compression, dumps, eviction,
                  following, footprint, growth, in_process, latency, replicas, replication, scripts,
                  throughput)

# These share one loaded pair of servers, so those that need the store as the load left it come
# first. A benchmark's docstring is its title.
ON_THE_PAIR: dict[str, Callable[[Pair], Iterator[Row]]] = {
    "get": throughput.get,
    "memcached": throughput.memcached,
    "memory": footprint.memory,
    "cold": cold.cold,
    "restart": footprint.restart,
    "set": throughput.set_pipelined,
    "set-unpipelined": throughput.set_unpipelined,
    "zipf": throughput.zipf,
    "latency": latency.latency,
}
ON_THEIR_OWN: dict[str, Callable[[Rig], Iterator[Row]]] = {
    "beyond-memory": beyond_memory.beyond_memory,
    "compression": compression.compression,
    "large-values": throughput.large_values,
    "scripts": scripts.scripts,
    "bulk-load": bulk_load.bulk_load,
    "dump": dumps.dump,
    "following": following.following,
    "replication": replication.replication,
    "eviction": eviction.eviction,
    "collections": collections.collections,
    "cold-hashes": collections.cold_hashes,
    "reclaiming": collections.reclaiming,
    "replicas": replicas.replicas,
    "hashes": in_process.hashes,
    "snapshot": in_process.snapshot,
    "threads": in_process.threads,
    "rocksdb": in_process.rocksdb,
    "growth": growth.growth,
    "growth-large": growth.growth_large,
}
BENCHMARKS = ON_THE_PAIR | ON_THEIR_OWN


def parse_arguments() -> argparse.Namespace:
    names = [f"  {name:17}{rows.__doc__}" for name, rows in BENCHMARKS.items()]
    parser = argparse.ArgumentParser(
        prog="./dev bench", description=__doc__, formatter_class=argparse.RawTextHelpFormatter,
        epilog="\n".join(["names:", *names, f"  {'report':17}Tables and charts of saved results"]))
    parser.add_argument("names", nargs="*", metavar="NAME", help="what to run [everything]")
    parser.add_argument("--bin", type=Path, required=True, help="the folder of the programs")
    parser.add_argument("--keys", type=int, default=5_000_000, help="keys [5000000]")
    parser.add_argument("--runs", type=int, default=3, help="runs of each row [3]")
    parser.add_argument("--seconds", type=float, default=2, help="length of a timed phase [2]")
    parser.add_argument("--sets", type=int, help="requests in a run of `set` [as many as keys]")
    parser.add_argument("--charts", type=Path, help="where `report` draws [beside the results]")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.names) - {*BENCHMARKS, "report"}:
        parser.error(f"there is no benchmark {min(unknown)}; --help lists them")
    if arguments.keys < 100_000 or arguments.runs < 1 or not arguments.seconds > 0 \
            or (arguments.sets or 0) < 0:
        parser.error("--keys must be at least 100000, and --runs, --seconds and --sets positive")
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("this needs two cores: one for the server and one for the load")
    return arguments


def run_benchmark(name: str, pair: Pair, results: Path) -> bool:
    """Prints each row as it comes, and saves them all. False if the benchmark failed."""
    rig, began = pair.rig, time.monotonic()
    outcome = Outcome(name, BENCHMARKS[name].__doc__, rig.keys, rig.runs, measures.machine(), [])
    print(f"{name}: {outcome.title}", flush=True)
    if name in ON_THEIR_OWN:
        pair.close()
    try:
        for row in ON_THE_PAIR[name](pair) if name in ON_THE_PAIR else ON_THEIR_OWN[name](rig):
            print(report.line(row), flush=True)
            outcome.rows.append(row)
    except (Failure, OSError, redis.RedisError) as failure:
        print(f"bench: {name} failed: {failure}", file=sys.stderr)
        pair.close()
        return False
    outcome.save(results)
    print(f"  took {time.monotonic() - began:.0f} s\n", flush=True)
    return True


def print_report(results: Path, chart_folder: Path) -> None:
    paths = [results / f"{name}.json" for name in BENCHMARKS]
    outcomes = [Outcome.load(path) for path in paths if path.exists()]
    for outcome in outcomes:
        print(report.table(outcome), end="\n\n")
    for machine in sorted({outcome.machine for outcome in outcomes}):
        print(f"Hardware: {machine}.")
    for chart in charts.draw(outcomes, chart_folder):
        print(f"bench: drew {chart}", file=sys.stderr)


def main() -> int:
    arguments = parse_arguments()
    names = arguments.names or [*BENCHMARKS, "report"]
    programs = arguments.bin.resolve()
    results = programs.parent / "bench-results"
    server_core, *_, load_core = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {load_core})
    for reason in (signal.SIGTERM, signal.SIGHUP):  # Unwind, so that no server is left behind.
        signal.signal(reason, lambda number, _: sys.exit(128 + number))

    with tempfile.TemporaryDirectory(prefix="bench-scratch-", dir=programs.parent) as scratch:
        rig = Rig(programs, Path(scratch), arguments.keys, arguments.runs, arguments.seconds,
                  arguments.sets or arguments.keys, server_core, load_core)
        with closing(Pair(rig)) as pair:
            worked = [run_benchmark(name, pair, results) for name in BENCHMARKS if name in names]
    if "report" in names:
        print_report(results, arguments.charts or results)
    return 0 if all(worked) else 1


if __name__ == "__main__":
    sys.exit(main())

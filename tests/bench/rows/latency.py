"""Tail latency at a fixed rate, while a server does its heaviest work in the background."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from loads import OneseekBench, Traffic, on_both_ports, own_protocol
from pair import Pair
from results import Row

REQUESTS_PER_SECOND = 10_000
HEAD_START_S = 0.3  # So that the load is under way when the work begins, and sees a fork.


def _percentiles(load: OneseekBench, *chores: Callable[[], object]) -> list[dict[str, float]]:
    """Each chore is done over and over, on a thread of its own, for as long as a run lasts."""
    rig, runs = load.rig, []
    traffic = Traffic(rig.keys, pipeline=1, writes=0.5)
    duration_ms = round(1000 * (HEAD_START_S + 2.5 * rig.seconds))

    def repeat(chore: Callable[[], object]) -> None:
        while not run.done():
            chore()

    for _ in range(rig.runs):
        load.server.preload()
        with ThreadPoolExecutor(1 + len(chores)) as threads:
            run = threads.submit(load.hit_tally, traffic, "--rate", REQUESTS_PER_SECOND,
                                 "--duration", f"{duration_ms}ms")
            time.sleep(HEAD_START_S)
            list(threads.map(repeat, chores))
        runs.append(run.result()["latency_us"])
    return runs


def latency(pair: Pair) -> Iterator[Row]:
    """Latency at a fixed rate, half writes, during merges and a snapshot or a log rewrite"""
    oneseek, redis = pair.oneseek, pair.redis
    pair.set_sync("always")

    def rewrite_log() -> None:
        if not redis.rewriting():
            redis.client.bgrewriteaof()
        redis.wait_until(lambda: not redis.rewriting())

    theirs = _percentiles(own_protocol(redis), rewrite_log)
    for port, load in on_both_ports(oneseek).items():
        ours = _percentiles(load, lambda: oneseek.cli("compact"),
                            lambda: oneseek.cli("snapshot", "create", "bench"))
        note = ", ".join(f"{name} {median(run[name] for run in ours) / 1e3:.2f} and "
                         f"{median(run[name] for run in theirs) / 1e3:.2f}"
                         for name in ("p50", "p99", "max"))
        yield Row(f"99.9th percentile at {REQUESTS_PER_SECOND:,} a second, {port}", "ms",
                  [run["p99.9"] / 1e3 for run in ours], "Redis",
                  [run["p99.9"] / 1e3 for run in theirs], lower_is_better=True, min_ratio=1,
                  note=note)

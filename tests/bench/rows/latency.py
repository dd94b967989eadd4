"""Tail latency at a fixed rate, while a server does its heaviest work in the background."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from loads import OneseekBench, Traffic
from pair import Pair
from results import Row
from servers import Server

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
    """Latency at 10,000 requests a second, half of them writes"""
    oneseek, peer = pair.oneseek, pair.peers[0]

    def rewrite_log() -> None:
        if not peer.rewriting():
            peer.client.bgrewriteaof()
        peer.wait_until(lambda: not peer.rewriting())

    def p99_ms(server: Server, *chores: Callable[[], object]) -> list[float]:
        return [run["p99"] / 1e3 for run in _percentiles(OneseekBench(server, False), *chores)]

    idle = p99_ms(oneseek)
    busy = p99_ms(oneseek, lambda: oneseek.cli("snapshot", "create", "bench"))
    oneseek.cli("snapshot", "delete", "bench")
    oneseek.settle()
    yield Row("99th percentile, idle", "ms", idle, peer.name, p99_ms(peer), lower_is_better=True)
    yield Row("99th percentile, during a snapshot or a log rewrite", "ms", busy, peer.name,
              p99_ms(peer, rewrite_log), lower_is_better=True)
    yield Row("99th percentile during a snapshot", "times the idle one",
              [median(busy) / median(idle)], at_most=3)

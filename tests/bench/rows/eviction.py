"""A cache that is written far past its disk limit."""

import random
import time
from collections.abc import Iterator
from dataclasses import dataclass

import measures
from results import Row
from rig import KEY_BYTES, VALUE_BYTES, Rig
from servers import Oneseek

LIMIT_BYTES = 200 << 20
TURNOVERS = 5
BATCH_KEYS = 1000
# The hot keys take a twentieth of the limit, and one of them is read for every five keys written.
HOT_BYTES = LIMIT_BYTES // 20
WRITES_PER_READ = 5
FLAGS = ["--max-disk", LIMIT_BYTES, "--when-full", "evict", "--memory", "16MiB"]


@dataclass
class Churn:
    peak_percent: float
    live_percent: float
    hot_lost_percent: float
    written_ratio: float
    mb_per_second: float


def _keys(kind: str, first: int) -> list[str]:
    return [f"{kind}:{number:012}" for number in range(first, first + BATCH_KEYS)]


def _churn(rig: Rig, value_bytes: int) -> Churn:
    """A write that fails ends the benchmark."""
    pair_bytes = KEY_BYTES + value_bytes
    hot = [_keys("hot", first) for first in range(0, HOT_BYTES // pair_bytes, BATCH_KEYS)]

    def write(keys: list[str]) -> None:
        cache.client.mset({key: random.randbytes(value_bytes) for key in keys})

    with Oneseek(rig, flags=FLAGS) as cache:
        began = time.monotonic()
        with measures.sampling(lambda: measures.disk_bytes(cache.folder)) as sizes:
            for keys in hot:
                write(keys)
            for batch in range(TURNOVERS * LIMIT_BYTES // pair_bytes // BATCH_KEYS):
                write(_keys("key", batch * BATCH_KEYS))
                if batch % WRITES_PER_READ == 0:
                    cache.client.exists(*hot[batch // WRITES_PER_READ % len(hot)])
        seconds = time.monotonic() - began
        kept = sum(cache.client.exists(*keys) for keys in hot) / (len(hot) * BATCH_KEYS)
        return Churn(100 * max(sizes) / LIMIT_BYTES,
                     100 * cache.client.dbsize() * pair_bytes / LIMIT_BYTES, 100 * (1 - kept),
                     cache.stats()["table_bytes_written"] / (TURNOVERS * LIMIT_BYTES),
                     TURNOVERS * LIMIT_BYTES / measures.MB / seconds)


def eviction(rig: Rig) -> Iterator[Row]:
    """Writing five times --max-disk 200MiB, with eviction"""
    for value_bytes in (VALUE_BYTES, 10 * VALUE_BYTES):
        runs = [_churn(rig, value_bytes) for _ in range(rig.runs)]
        values = f"values of {value_bytes:,} bytes"
        yield Row(f"The folder at its largest, {values}", "% of the limit",
                  [run.peak_percent for run in runs], at_most=100)
        yield Row(f"Not live keys and values at the end, {values}", "% of the limit",
                  [100 - run.live_percent for run in runs], at_most=60)
        yield Row(f"Hot keys evicted, {values}", "%",
                  [run.hot_lost_percent for run in runs], at_most=5)
        yield Row(f"Tables written, {values}", "bytes a byte stored",
                  [run.written_ratio for run in runs])
        yield Row(f"Writes, {values}", "MB a second", [run.mb_per_second for run in runs],
                  note="one Python client")

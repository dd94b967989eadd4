"""oneseek alone, at a fifth of the usual keys, at twice as many and at twenty times as many."""

import shutil
from collections.abc import Iterator
from dataclasses import replace

import measures
from loads import Traffic, measure, own_protocol, per_cpu_second
from results import Row
from rig import KEY_BYTES, VALUE_BYTES, Rig
from rows.footprint import memory_while_reading, restart_seconds
from servers import Oneseek

LARGEST = 20  # Times the usual keys.
SMALL_VALUE_BYTES = 16


def _value_bytes(rig: Rig) -> int:
    """The same at every size, and small if the largest store would not fit the disk or memory."""
    room_bytes = min(shutil.disk_usage(rig.scratch).free / 2.5, measures.memory_bytes() / 1.5)
    return VALUE_BYTES if LARGEST * rig.raw_bytes <= room_bytes else SMALL_VALUE_BYTES


def _at_size(rig: Rig, keys: int) -> Iterator[Row]:
    traffic = Traffic(keys, value_bytes=_value_bytes(rig))

    def row(title: str, unit: str, samples: list[float], note: str = "") -> Row:
        return Row(title, unit, samples, lower_is_better=True, note=note, store_keys=keys)

    with Oneseek(rig) as server:
        load, pid = own_protocol(server), server.process.pid
        load.fill(traffic)
        yield row("Loading a key", "ns of CPU", [1e9 * measures.cpu_seconds(pid) / keys],
                  f"values of {traffic.value_bytes} bytes")
        yield row("Written to disk by the load", "bytes a byte stored",
                  [measures.written_bytes(pid) / keys / (KEY_BYTES + traffic.value_bytes)])
        server.preload()
        load.send(traffic, keys // 20)  # Faults the mappings in.
        yield row("GET", "ns of CPU",
                  [1e9 / rate for rate in per_cpu_second(measure(load, traffic))])
        index_mb = server.stats()["index_bytes"] / measures.MB
        yield row("Process memory", "MB", memory_while_reading(server, traffic))
        yield row("Index and filters", "MB", [index_mb],
                  f"{index_mb * measures.MB / keys:.2f} bytes a key")
        overwrites = measure(load, replace(traffic, writes=1))
        yield row("SET", "ns of CPU", [1e9 / rate for rate in per_cpu_second(overwrites)],
                  f"{rig.runs * overwrites[0].requests / keys:.2f} SETs for each key")
        yield row("Restart after kill -9", "s", restart_seconds(server, traffic, rig.keys // 20))


def growth(rig: Rig) -> Iterator[Row]:
    """Growth, up to twice the usual number of keys"""
    yield from _at_size(rig, rig.keys // 5)
    yield from _at_size(rig, 2 * rig.keys)


def growth_large(rig: Rig) -> Iterator[Row]:
    """Growth, at twenty times the usual number of keys"""
    yield from _at_size(rig, LARGEST * rig.keys)

"""From a dump of Redis to a snapshot."""

import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import measures
from results import Row
from rig import Command, Rig, finish, launch, require
from servers import HOST, Redis


class DumpingRedis(Redis):
    """Keeps its data in a dump alone, which it loads at each start."""

    def command(self) -> Command:
        return [*super().command(), "--appendonly", "no"]


def _save_dump(rig: Rig, server: DumpingRedis) -> Path:
    with rig.folder() as folder:
        with rig.write_records(folder / "records.resp", rig.keys).open("rb") as source:
            finish(launch(["redis-cli", "-h", HOST, "-p", server.port, "--pipe"], [rig.load_core],
                          subprocess.PIPE, source))
    server.client.save()
    os.sync()
    return server.folder / "dump.rdb"


def _load_seconds(rig: Rig, server: DumpingRedis, dump: Path) -> float:
    server.kill()
    measures.preload([dump])
    seconds = server.start()
    require(server.client.dbsize() == rig.keys, "Redis lacks keys after loading its dump")
    return seconds


def _build(rig: Rig, dump: Path) -> tuple[float, float]:
    """Its seconds, and its peak memory in MB."""
    with rig.folder() as folder:
        measures.preload([dump])
        began = time.monotonic()
        build = launch([rig.bin / "oneseek", "build", dump, "-o", folder / "snapshot"],
                       [rig.server_core], subprocess.PIPE)
        with measures.sampling(lambda: measures.anonymous_bytes(build.pid), 0.02) as memory:
            finish(build)
        seconds = time.monotonic() - began
        keys = rig.run(rig.bin / "oneseek", "--snapshot", folder / "snapshot", "count")
        require(int(keys) == rig.keys, "the snapshot lacks keys")
        return seconds, max(memory) / measures.MB


def dump(rig: Rig) -> Iterator[Row]:
    """Building a snapshot from a dump, beside Redis loading it"""
    with DumpingRedis(rig) as server:
        saved = _save_dump(rig, server)
        theirs = [_load_seconds(rig, server, saved) for _ in range(rig.runs)]
        server.kill()
        seconds, peaks_mb = zip(*(_build(rig, saved) for _ in range(rig.runs)))
    yield Row("From a dump to a durable snapshot", "s", list(seconds), server.name, theirs,
              lower_is_better=True, min_ratio=1)
    yield Row("Peak process memory of build", "MB", list(peaks_mb), at_most=200)

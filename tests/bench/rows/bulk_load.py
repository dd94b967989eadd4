"""From a file of records to a server that serves them."""

import os
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import measures
from results import Row
from rig import Rig, finish, launch, require
from servers import HOST, Oneseek, Redis


@dataclass
class Shipment:
    step_seconds: dict[str, float]
    build_mb: float
    file_bytes: int


def _ship(rig: Rig, records: Path) -> Shipment:
    with rig.folder() as folder, Oneseek(rig) as server:
        snapshot = folder / "snapshot"
        measures.preload([records])
        began = time.monotonic()
        build = launch([rig.bin / "oneseek", "build", records, "-o", snapshot], [rig.load_core],
                       subprocess.PIPE)
        with measures.sampling(lambda: measures.anonymous_bytes(build.pid), 0.02) as memory:
            finish(build)
        built = time.monotonic()
        server.cli("snapshot", "push", "bench", snapshot)
        pushed = time.monotonic()
        server.cli("snapshot", "restore", "bench")
        restored = time.monotonic()
        require(int(server.cli("count")) == rig.keys, "the restored store lacks keys")
        steps = {"build": built - began, "push": pushed - built, "restore": restored - pushed}
        return Shipment(steps, max(memory) / measures.MB, snapshot.stat().st_size)


def _pipe_seconds(rig: Rig, commands: Path) -> float:
    with Redis(rig) as server, commands.open("rb") as source:
        measures.preload([commands])
        began = time.monotonic()
        finish(launch(["redis-cli", "-h", HOST, "-p", server.port, "--pipe"], [rig.load_core],
                      subprocess.PIPE, source))
        seconds = time.monotonic() - began
        require(server.client.dbsize() == rig.keys, "Redis lacks keys after the pipe")
        return seconds


def bulk_load(rig: Rig) -> Iterator[Row]:
    """Bulk load: build, push and restore, beside redis-cli --pipe"""
    with rig.folder() as folder:
        records = rig.write_records(folder / "records.tsv", rig.keys)
        commands = rig.write_records(folder / "records.resp", rig.keys)
        os.sync()  # Or their write-back would slow the first run.
        ours = [_ship(rig, records) for _ in range(rig.runs)]
        theirs = [_pipe_seconds(rig, commands) for _ in range(rig.runs)]
    steps = ", ".join(f"{step} {median(run.step_seconds[step] for run in ours):.2f}"
                      for step in ours[0].step_seconds)
    yield Row("From a file to a durable store", "s",
              [sum(run.step_seconds.values()) for run in ours], "Redis", theirs,
              lower_is_better=True, min_ratio=3, note=steps)
    yield Row("Peak process memory of build", "MB", [run.build_mb for run in ours], at_most=300)
    yield Row("Snapshot file beyond the raw data", "bytes a key",
              [(run.file_bytes - rig.raw_bytes) / rig.keys for run in ours], at_most=13)

"""The size of a run, its two cores and its scratch folder, and how programs are started on them."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

KEY_BYTES = 16
VALUE_BYTES = 100
CONNECTIONS = 50
PIPELINE = 32
PATIENCE_S = 1800

Command = Sequence[object]
Samples = dict[str, list[float]]


class Failure(Exception):
    """A program failed or gave a wrong answer, so there is no figure to report."""


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise Failure(otherwise)


def launch(command: Command, cores: Sequence[int], output: IO[bytes] | int,
           stdin: IO[bytes] | int = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
    """Starts a program on these cores, in a process group of its own, which `end` takes away."""
    settings = {name: text for name, text in os.environ.items() if not name.startswith("ONESEEK_")}
    return subprocess.Popen(
        ["taskset", "-c", ",".join(map(str, cores)), *map(str, command)], env=settings,
        stdin=stdin, stdout=output, start_new_session=True,
        stderr=subprocess.PIPE if output == subprocess.PIPE else output)


def end(process: subprocess.Popen[bytes]) -> None:
    """kill -9, for the children too."""
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def finish(process: subprocess.Popen[bytes]) -> str:
    """The output of a program that was launched onto a pipe, and which must succeed."""
    try:
        output, errors = process.communicate(timeout=PATIENCE_S)
    finally:
        end(process)
    require(process.returncode == 0,
            f"{' '.join(process.args[3:])} exited with {process.returncode}: "
            + (errors or output).decode(errors="replace")[-2000:])
    return output.decode()


@dataclass(frozen=True)
class Rig:
    bin: Path
    scratch: Path
    keys: int
    runs: int
    seconds: float  # The length of a timed phase.
    sets: int  # The length of a phase that must reach the steady state of merging.
    server_core: int
    load_core: int

    @property
    def both_cores(self) -> list[int]:
        return [self.server_core, self.load_core]

    @property
    def raw_bytes(self) -> int:
        return self.keys * (KEY_BYTES + VALUE_BYTES)

    def run(self, *command: object, cores: Sequence[int] = ()) -> str:
        """Runs a program to its end, by default on the load's core."""
        return finish(launch(command, cores or [self.load_core], subprocess.PIPE))

    def samples(self, program: str, *words: object, cores: Sequence[int] = ()) -> Samples:
        """Runs one of the programs that are built from programs/."""
        samples: Samples = {}
        for line in self.run(self.bin / program, *words, cores=cores).splitlines():
            name, figure = line.split()
            samples.setdefault(name, []).append(float(figure))
        return samples

    def write_records(self, path: Path, keys: int) -> Path:
        """The data set, in the form that the suffix names: .tsv or .resp."""
        self.run(self.bin / "bench_records", path.suffix[1:], keys, path)
        return path

    @contextmanager
    def folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.scratch) as name:
            yield Path(name)

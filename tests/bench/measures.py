"""What the kernel knows of a process, a folder and the disk under it."""

import os
import re
import subprocess
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rig import require

MB = 1e6
SAMPLE_PERIOD_S = 0.1


def _field(path: str, name: str) -> int:
    found = re.search(rf"^{name}:\s*(\d+)", Path(path).read_text(), re.MULTILINE)
    return int(found[1]) if found else 0


def cpu_seconds(pid: int) -> float:
    """User and system time of all threads, and of children whether or not they have ended."""
    def ticks(process: int | str) -> int:
        fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
        return sum(map(int, fields[11:15]))

    total = ticks(pid)
    with suppress(FileNotFoundError, ProcessLookupError):
        total += sum(map(ticks, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))
    return total / os.sysconf("SC_CLK_TCK")


def written_bytes(pid: int) -> int:
    """What the process and its ended children have sent towards the disk."""
    return _field(f"/proc/{pid}/io", "write_bytes")


def read_bytes(pid: int) -> int:
    return _field(f"/proc/{pid}/io", "read_bytes")


def anonymous_bytes(pid: int) -> int:
    return _field(f"/proc/{pid}/status", "RssAnon") * 1024


def files_in(folder: Path) -> list[Path]:
    return [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]


def disk_bytes(folder: Path) -> int:
    """The blocks that the files take up, so space that is only reserved counts too."""
    total = 0
    for path in files_in(folder):
        with suppress(FileNotFoundError):
            total += path.stat().st_blocks * 512
    return total


def cached_bytes(folder: Path) -> int:
    """How much of the files is in the page cache."""
    listing = subprocess.run(["fincore", "--bytes", "--noheadings", "--output", "RES",
                              *files_in(folder)], capture_output=True, check=True)
    return sum(map(int, listing.stdout.split()))


def evict(folder: Path) -> None:
    """Drops the files from the page cache. Pages that a process has mapped would stay."""
    for path in files_in(folder):
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    require(cached_bytes(folder) == 0, f"{folder} stays in memory; build on a disk's file system")


def preload(files: Iterable[Path]) -> None:
    """Reads them into the page cache. Some systems evict idle pages with memory to spare."""
    for path in files:
        with suppress(FileNotFoundError), path.open("rb", buffering=0) as file:
            while file.read(1 << 20):
                pass


def device_reads(folder: Path) -> tuple[int, int]:
    """The reads that the block device under the folder has completed, and their bytes."""
    device = folder.stat().st_dev
    counters = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat")
    require(counters.exists(), f"{folder} is not on a block device, so reads cannot be counted")
    fields = counters.read_text().split()
    return int(fields[0]), int(fields[2]) * 512


@contextmanager
def sampling(gauge: Callable[[], float],
             period_s: float = SAMPLE_PERIOD_S) -> Iterator[list[float]]:
    """Yields a list that grows by a reading of the gauge every period, until the block ends."""
    readings = [gauge()]
    done = threading.Event()

    def sample() -> None:
        while not done.wait(period_s):
            with suppress(OSError):
                readings.append(gauge())

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield readings
    finally:
        done.set()
        sampler.join()


def memory_bytes() -> int:
    return _field("/proc/meminfo", "MemTotal") * 1024


def available_bytes() -> int:
    return _field("/proc/meminfo", "MemAvailable") * 1024


def machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory_gib = memory_bytes() / 2**30
    return (f"{model[1] if model else os.uname().machine}, {os.cpu_count()} cores, "
            f"{memory_gib:.0f} GiB of memory, Linux {os.uname().release.split('-')[0]}")

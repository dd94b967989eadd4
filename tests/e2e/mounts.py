"""Mounts file systems in a namespace of their own, which ends with the test."""

import contextlib
import subprocess
from pathlib import Path

import pytest

UNSHARE = ["unshare", "--map-root-user", "--mount"]


@contextlib.contextmanager
def mounted(*arguments):
    """Runs `mount` with these arguments, and gives a function from a path to the same path there.

    It skips the test where that is not allowed. The mount ends when the input of `cat` is closed.
    """
    command = [*UNSHARE, "sh", "-c", 'mount "$@" && echo mounted && exec cat', "sh", *arguments]
    try:
        holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                  stderr=subprocess.STDOUT)
    except FileNotFoundError:
        pytest.skip("there is no unshare to mount a file system with")
    with holder:
        said = holder.stdout.readline().decode().strip()
        if said != "mounted":
            pytest.skip(f"this machine does not allow the mount: {said}")
        yield lambda path: Path(f"/proc/{holder.pid}/root{path}")

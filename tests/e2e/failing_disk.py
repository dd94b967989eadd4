"""Puts a daemon on the bad disk of failing_disk.cpp."""

import os

import programs


def environment(folder, size_bytes=None):
    """For a daemon whose store lies within `folder`."""
    asan_options = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    size = {"FAILING_DISK_BYTES": size_bytes} if size_bytes else {}
    return {"LD_PRELOAD": programs.BIN / "libfailing_disk.so", "FAILING_DISK": folder,
            "ASAN_OPTIONS": asan_options, **size}


def kill_at_fsync(folder, number):
    (folder / "kill-at-fsync").write_bytes(bytes(number))

"""forbid.py WHAT,... COMMAND...: runs a command under a filter of system calls, as Docker does."""

import ctypes
import errno
import os
import platform
import struct
import sys

IO_URING_SETUP = 425
IO_SETUP, OPENAT = {"x86_64": (206, 257), "aarch64": (0, 56)}[platform.machine()]
LOAD, IF_EQUAL, IF_ANY_BIT, RETURN = 0x20, 0x15, 0x45, 0x06
CALL, THIRD_ARGUMENT = 0, 32
FAIL, ALLOW = 0x50000, 0x7fff0000
SET_SECCOMP, SET_NO_NEW_PRIVS = 22, 38

# Each step is an operation, how many steps to skip if it holds and if not, and an operand.
RULES = {
    "io_uring": [(IF_EQUAL, 0, 1, IO_URING_SETUP), (RETURN, 0, 0, FAIL | errno.EPERM)],
    "aio": [(IF_EQUAL, 0, 1, IO_SETUP), (RETURN, 0, 0, FAIL | errno.EPERM)],
    "direct": [(IF_EQUAL, 0, 3, OPENAT), (LOAD, 0, 0, THIRD_ARGUMENT),
               (IF_ANY_BIT, 0, 1, os.O_DIRECT), (RETURN, 0, 0, FAIL | errno.EINVAL)],
}

if __name__ == "__main__":
    steps = [step for what in sys.argv[1].split(",") if what
             for step in [(LOAD, 0, 0, CALL), *RULES[what]]] + [(RETURN, 0, 0, ALLOW)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    libc = ctypes.CDLL(None)
    assert libc.prctl(SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0
    assert libc.prctl(SET_SECCOMP, 2, struct.pack("HP", len(steps), ctypes.addressof(code))) == 0
    os.execvp(sys.argv[2], sys.argv[2:])

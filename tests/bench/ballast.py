"""ballast.py BYTES SECONDS: holds all the available memory but BYTES, for SECONDS at most."""

import mmap
import sys
import time
from pathlib import Path

import measures

if __name__ == "__main__":
    Path("/proc/self/oom_score_adj").write_text("1000")
    held = []
    while (excess := measures.available_bytes() - int(sys.argv[1])) > 1 << 20:
        piece = mmap.mmap(-1, min(excess, 1 << 28), mmap.MAP_PRIVATE)
        piece.madvise(mmap.MADV_HUGEPAGE)
        piece[::mmap.PAGESIZE] = bytes(len(range(0, len(piece), mmap.PAGESIZE)))
        held.append(piece)
    print("held", flush=True)
    time.sleep(float(sys.argv[2]))

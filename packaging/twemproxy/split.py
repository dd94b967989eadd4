#!/usr/bin/env python3
"""Deals the output of `oneseek export` into one file for each shard, as twemproxy.yml places keys.

The files are shard1.jsonl and up, for `oneseek import`.
"""

import argparse
import base64
import contextlib
import json
import sys
import zlib
from pathlib import Path


def key_of(line: bytes) -> bytes:
    record = json.loads(line)
    if "key_base64" in record:
        return base64.b64decode(record["key_base64"])
    return record["key"].encode()


def shard_of(key: bytes, shards: int) -> int:
    """From 0. What stands in the first pair of braces, if anything, is hashed for the whole key."""
    tag, closed, _ = key.partition(b"{")[2].partition(b"}")
    return zlib.crc32(tag if tag and closed else key) % shards


def split(shards: int, folder: Path) -> None:
    folder.mkdir(mode=0o700, parents=True)
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(open(folder / f"shard{i + 1}.jsonl", "wb"))
                 for i in range(shards)]
        for number, line in enumerate(sys.stdin.buffer, 1):
            try:
                key = key_of(line)
            except (AttributeError, KeyError, TypeError, ValueError):
                sys.exit(f"split.py: line {number} is not a record from `oneseek export`; "
                         f"the files in {folder} are incomplete")
            files[shard_of(key, shards)].write(line.rstrip(b"\n") + b"\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shards", type=int, help="the new number of shards")
    parser.add_argument("folder", type=Path, help="a new folder for the files")
    arguments = parser.parse_args()
    if arguments.shards < 1:
        parser.error("there must be at least one shard")
    try:
        split(arguments.shards, arguments.folder)
    except OSError as error:
        sys.exit(f"split.py: {error}")


if __name__ == "__main__":
    main()

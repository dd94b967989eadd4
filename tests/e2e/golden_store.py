"""Makes a golden store: python3 golden_store.py FOLDER

What it made at format version 2 is in tests/simulation/golden/v2. Every release must read that, so
neither those files nor the commands here may change. A new format adds a folder and a script.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from programs import Daemon
from replica_sets import address_of, await_all
from resp import Connection, Typed

FAR_MS = 4_000_000_000_000


def collections(prefix, size):
    """One of each type. A size of 400 spreads them over pages."""
    numbers = range(size)
    yield ["HSET", prefix + "hash", *(word for n in numbers for word in (f"field{n}", n * n))]
    yield ["SADD", prefix + "set", *(f"member{n}" for n in numbers)]
    yield ["RPUSH", prefix + "list", *(f"job{n}" for n in numbers)]
    yield ["ZADD", prefix + "zset", *(word for n in numbers for word in (n % 7 / 4, f"player{n}"))]
    for n in numbers:
        yield ["XADD", prefix + "stream", f"{n + 1}-{n % 3}", "reading", n]
    yield ["XGROUP", "CREATE", prefix + "stream", "workers", 0]
    yield ["XREADGROUP", "GROUP", "workers", "one", "COUNT", size // 2,
           "STREAMS", prefix + "stream", ">"]
    yield ["XACK", prefix + "stream", "workers", "1-0"]
    yield ["HSET", prefix + "hash", "long", "h" * 600]
    yield ["LPUSH", prefix + "list", "l" * 600]
    yield ["SETBIT", prefix + "bitmap", size * 500, 1]
    yield ["PEXPIREAT", prefix + "set", FAR_MS]


def in_tables():
    for n in range(1500):
        yield ["SET", f"row:{n}", f'{{"name": "Station {n}", "city": "Springfield", "open": true, '
               f'"lines": ["north", "south"], "platforms": {n % 9}}}']
    yield ["SET", b"\0\xff", b"\0", "PXAT", FAR_MS]
    yield ["SELECT", 3]
    yield from collections("small ", 4)
    yield from collections("large ", 400)
    yield ["SELECT", 5]
    yield ["SET", "flushed later", 1]


def in_the_backlog():
    yield from collections("second ", 4)
    yield ["DEL", "row:7"]


def in_the_log():
    yield ["SELECT", 5]
    yield ["FLUSHDB"]
    yield ["SWAPDB", 3, 9]
    yield ["SELECT", 9]
    yield ["RENAME", "large list", "renamed"]
    yield ["LPOP", "renamed", 50]
    yield ["ZINCRBY", "large zset", 100, "player5"]
    yield ["HDEL", "large hash", "field5"]


def apply(port, commands):
    with Connection(port) as connection:
        for reply in connection.pipeline(list(commands)):
            assert not (isinstance(reply, Typed) and reply.kind == b"-"), reply


def make(folder):
    """A promoted replica that was killed, with a named snapshot of what `in_tables` writes."""
    with tempfile.TemporaryDirectory() as scratch:
        first = Daemon(Path(scratch) / "first").start()
        store = Daemon(Path(scratch) / "store", "--replica-of", address_of(first)).start()
        apply(first.redis_port, in_tables())
        await_all(first, store)
        store.cli("promote")
        first.stop()
        store.cli("compact")
        store.cli("snapshot", "create", "early")
        apply(store.redis_port, in_the_backlog())
        store.restart()
        apply(store.redis_port, in_the_log())
        store.kill()
        shutil.copytree(store.folder, folder)


if __name__ == "__main__":
    make(sys.argv[1])

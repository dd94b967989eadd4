"""Hashes, sets, lists, sorted sets and bitmaps: how their costs grow, and beside other servers."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from statistics import median

import measures
from commands import CommandLoad, Commands, anywhere, send_all
from loads import Traffic, measure_in_turn, per_cpu_second
from results import Row
from rig import Rig, require
from rows.cold import start_cold
from servers import DurableServer, Kvrocks, Oneseek, Valkey

SMALL, LARGE = 1000, 1_000_000
VALUE = "v" * 20
FIELDS = 10

ON_ONE_KEY = [
    Commands("HGET", anywhere("HGET hash:{size} field:{0}"), False, 2),
    Commands("SRANDMEMBER", anywhere("SRANDMEMBER set:{size}"), False, 2),
    Commands("LINDEX", anywhere("LINDEX list:{size} {0}"), False, 2),
    Commands("ZRANK", anywhere("ZRANK zset:{size} member:{0}"), False),
    Commands("GETBIT", anywhere("GETBIT bits:{size} {0}"), False),
    Commands("HSET", anywhere("HSET hash:{size} field:{0} {1:020}"), True),
    Commands("LMOVE", anywhere("LMOVE list:{size} list:{size} RIGHT LEFT"), True, 2),
    Commands("ZADD", anywhere("ZADD zset:{size} {1} member:{0}"), True),
    Commands("SETBIT", lambda size: [
        f"SETBIT bits:{size} {random.randrange(size)} {random.getrandbits(1)}"], True),
]
# On these oneseek must also be level with Valkey.
ON_MANY_KEYS = [
    Commands("HGET, a million small hashes", lambda size: [
        f"HGET user:{random.randrange(size)} field{random.randrange(FIELDS)}"], False, 2),
    Commands("HSET, a million small hashes", lambda size: [
        f"HSET user:{random.randrange(size)} field{random.randrange(FIELDS)} "
        f"{random.getrandbits(60):020}"], True),
    Commands("LPUSH with RPOP, a list of a thousand",
             lambda size: [f"LPUSH list:{SMALL} {VALUE}", f"RPOP list:{SMALL}"], True, 1.5),
]


def _adding(start: str, element: Callable[[int], str], size: int) -> Iterator[str]:
    for first in range(0, size, 100):
        yield f"{start} " + " ".join(map(element, range(first, first + 100)))


def _fill_collections(server: DurableServer, size: int) -> None:
    for start, element in [(f"HSET hash:{size}", lambda i: f"field:{i} {VALUE}"),
                           (f"SADD set:{size}", lambda i: f"member:{i}"),
                           (f"RPUSH list:{size}", lambda i: VALUE),
                           (f"ZADD zset:{size}", lambda i: f"{i} member:{i}")]:
        send_all(server, _adding(start, element, size), connections=4)
    send_all(server, (f"SETBIT bits:{size} {bit} 1" for bit in range(99, size, 100)))


def _fill_small_hashes(server: DurableServer) -> None:
    fields = " ".join(f"field{number} {VALUE}" for number in range(FIELDS))
    for first in range(0, LARGE, 100_000):
        send_all(server, (f"HSET user:{key} {fields}" for key in range(first, first + 100_000)))


def _rates(servers: Sequence[DurableServer], commands: Commands, size: int) -> list[list[float]]:
    loads = [CommandLoad(server, commands) for server in servers]
    costs = measure_in_turn(loads, Traffic(size, writes=commands.writes))
    return list(map(per_cpu_second, costs))


def collections(rig: Rig) -> Iterator[Row]:
    """Collections of a million elements, beside Valkey and Kvrocks"""
    with ExitStack() as running:
        servers = ours, valkey, kvrocks = [
            running.enter_context(kind(rig)) for kind in (Oneseek, Valkey, Kvrocks)]
        for server in servers:
            server.set_sync("everysec")  # Only to fill them sooner.
            _fill_collections(server, SMALL)
            _fill_collections(server, LARGE)
            _fill_small_hashes(server)
            server.settle()
            server.set_sync("always")

        peak_mb = 0.0
        for commands in sorted(ON_ONE_KEY + ON_MANY_KEYS, key=lambda each: each.writes):
            with measures.sampling(ours.anonymous_mb) as memory:
                rates, valkeys, kvrockses = _rates(servers, commands, LARGE)
            peak_mb = max(peak_mb, *memory)
            if commands in ON_ONE_KEY:
                small = median(_rates([ours], commands, SMALL)[0])
                yield Row(f"{commands.name}, CPU on a million elements", "times that on a thousand",
                          [small / rate for rate in rates], at_most=6)
            yield Row(commands.name, "per CPU-second", rates, valkey.name, valkeys,
                      min_ratio=1 if commands in ON_MANY_KEYS else None)
            yield Row(commands.name, "per CPU-second", rates, kvrocks.name, kvrockses, min_ratio=1)
        yield Row("Process memory at its peak", "MB", [peak_mb], at_most=200)


def cold_hashes(rig: Rig) -> Iterator[Row]:
    """Small hashes with a cold page cache"""
    requests, reads = LARGE // 1000, []
    with Oneseek(rig) as server:
        _fill_small_hashes(server)
        server.settle()
        for _ in range(rig.runs):
            start_cold(server)
            before, _ = measures.device_reads(server.folder)
            send_all(server, (f"HGETALL user:{random.randrange(LARGE)}" for _ in range(requests)),
                     1 + 4 * FIELDS, pipeline=1)
            reads.append((measures.device_reads(server.folder)[0] - before) / requests)
    yield Row(f"HGETALL of {FIELDS} fields", "disk reads", reads, at_most=1.05)


def _seconds_to_reclaim(rig: Rig, command: str, kill: bool) -> tuple[float, float]:
    """How long the answer takes, in milliseconds, and how long the disk space does."""
    with Oneseek(rig) as server:
        send_all(server, _adding("ZADD key", lambda i: f"{i} member:{i}", LARGE), connections=4)
        server.cli("compact")
        full_bytes, began = measures.disk_bytes(server.folder), time.monotonic()
        require(bool(server.client.execute_command(*command.split())), f"{command} found no key")
        answer_ms = 1000 * (time.monotonic() - began)
        if kill:
            server.kill()
            server.start()
        server.wait_until(lambda: measures.disk_bytes(server.folder) < full_bytes / 100)
        return answer_ms, time.monotonic() - began


def reclaiming(rig: Rig) -> Iterator[Row]:
    """Getting rid of a sorted set of a million members"""
    for command in ("DEL key", "SET key value", "PEXPIRE key 100"):
        runs = [_seconds_to_reclaim(rig, command, kill) for kill in (False, True)]
        yield Row(f"{command}: the answer", "ms", [run[0] for run in runs])
        yield Row(f"{command}: the disk space, with and without kill -9", "s",
                  [run[1] for run in runs], at_most=60)

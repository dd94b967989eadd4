"""A rate limiter in Lua, for each second of the server's CPU time."""

from collections.abc import Iterator

from loads import Load, Traffic, measure_in_turn
from results import Row
from rig import PIPELINE, Rig, require
from rows.throughput import rate_row
from servers import HOST, DurableServer, Oneseek, Redis

RATE_LIMITER = """local count = redis.call('INCR', KEYS[1])
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return count"""
CLIENTS_LIMITED = 100_000
WINDOW_MS = 3_600_000  # No counter expires during a run, so their sum proves the work.


class RateLimiter(Load):
    """EVALSHA from redis-benchmark, on uniform keys."""

    server: DurableServer

    def __init__(self, server: DurableServer) -> None:
        super().__init__(server)
        self.sha, self.sent = server.client.script_load(RATE_LIMITER), 0

    def send(self, traffic: Traffic, requests: int) -> None:
        self.rig.run("redis-benchmark", "-h", HOST, "-p", self.server.port, "--csv",
                     "-n", requests, "-r", traffic.keys, "-c", traffic.connections,
                     "-P", traffic.pipeline,
                     "EVALSHA", self.sha, 1, "limit:__rand_int__", WINDOW_MS)
        self.sent += requests

    def whole_rounds(self, traffic: Traffic, requests: float) -> int:
        """redis-benchmark sends only whole pipelines."""
        return max(traffic.connections, round(requests / traffic.pipeline)) * traffic.pipeline

    def check(self) -> None:
        counts = self.server.client.mget(f"limit:{key:012}" for key in range(CLIENTS_LIMITED))
        counted = sum(int(count or 0) for count in counts)
        require(counted == self.sent, f"{self.server.name} counts {counted} of {self.sent} calls")


def scripts(rig: Rig) -> Iterator[Row]:
    """A rate limiter through EVALSHA: INCR, then PEXPIRE"""
    with Oneseek(rig) as oneseek, Redis(rig) as redis:
        loads = RateLimiter(oneseek), RateLimiter(redis)
        for pipeline, shape in ((PIPELINE, f"pipeline {PIPELINE}"), (1, "no pipeline")):
            traffic = Traffic(CLIENTS_LIMITED, pipeline, writes=1)
            ours, theirs = measure_in_turn(loads, traffic)
            for load in loads:
                load.check()
            yield rate_row(f"Rate limiter, {shape}, sync always, Redis port", ours,
                           {redis.name: theirs}, 1)

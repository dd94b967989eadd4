"""The loaded servers that consecutive benchmarks share."""

from contextlib import ExitStack
from functools import cached_property
from typing import TypeVar

from loads import Traffic, own_protocol
from rig import Rig
from servers import DurableServer, Oneseek, Redis

Kind = TypeVar("Kind", bound=DurableServer)


class Pair:
    """oneseek and Redis with the standard data. Each is loaded at its first use."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self._running = ExitStack()

    @cached_property
    def oneseek(self) -> Oneseek:
        return self._loaded(Oneseek(self.rig))

    @cached_property
    def redis(self) -> Redis:
        return self._loaded(Redis(self.rig))

    def _loaded(self, server: Kind) -> Kind:
        self._running.enter_context(server)
        own_protocol(server).fill(Traffic(self.rig.keys))
        return server

    def set_sync(self, mode: str) -> None:
        self.oneseek.set_sync(mode)
        self.redis.set_sync(mode)

    def close(self) -> None:
        """The next use loads them afresh."""
        self._running.close()
        vars(self).pop("oneseek", None)
        vars(self).pop("redis", None)

"""The loaded servers that consecutive benchmarks share."""

from contextlib import ExitStack
from functools import cached_property
from typing import TypeVar

from loads import Traffic, own_protocol
from rig import Rig
from servers import DurableServer, Oneseek, Redis, Redis8, Valkey

Kind = TypeVar("Kind", bound=DurableServer)


class Pair:
    """oneseek and its peers with the standard data. Each is loaded at its first use."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self._running = ExitStack()

    @cached_property
    def oneseek(self) -> Oneseek:
        return self._loaded(Oneseek(self.rig))

    @cached_property
    def peers(self) -> list[Redis]:
        return [self._loaded(kind(self.rig)) for kind in (Valkey, Redis8)]

    def _loaded(self, server: Kind) -> Kind:
        self._running.enter_context(server)
        own_protocol(server).fill(Traffic(self.rig.keys))
        return server

    def set_sync(self, mode: str) -> None:
        for server in (self.oneseek, *self.peers):
            server.set_sync(mode)

    def close(self) -> None:
        """The next use loads them afresh."""
        self._running.close()
        vars(self).pop("oneseek", None)
        vars(self).pop("peers", None)

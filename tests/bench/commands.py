"""A load of any commands. redis-benchmark cannot send a random index: it pads it with zeros."""

import random
import selectors
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice

from loads import Load, Traffic
from rig import CONNECTIONS, PATIENCE_S, PIPELINE, require
from servers import HOST, Server


def encode(line: str) -> bytes:
    words = line.split()
    return (f"*{len(words)}\r\n" + "".join(f"${len(w)}\r\n{w}\r\n" for w in words)).encode()


def send_all(server: Server, lines: Iterable[str], reply_lines: float = 1,
             connections: int = CONNECTIONS, pipeline: int = PIPELINE) -> None:
    """A reply has `reply_lines` lines on average. An error or a nil ends the benchmark."""
    requests = map(encode, lines)
    # All are encoded first, so that the server never waits for Python.
    batches = iter([(b"".join(batch), len(batch) * reply_lines)
                    for batch in iter(lambda: list(islice(requests, pipeline)), [])])
    awaited: dict[socket.socket, float] = {}
    received: dict[socket.socket, bytes] = {}

    def send_next(connection: socket.socket) -> None:
        data, awaited[connection] = next(batches, (b"", 0))
        received[connection] = b"\n"
        connection.sendall(data)
        if not data:
            selector.unregister(connection)

    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        for _ in range(connections):
            connection = stack.enter_context(socket.create_connection((HOST, server.port)))
            selector.register(connection, selectors.EVENT_READ, connection)
            send_next(connection)
        while selector.get_map():
            ready = selector.select(PATIENCE_S)
            require(bool(ready), f"{server.name} does not answer")
            for key, _ in ready:
                piece = key.data.recv(1 << 16)
                replies = received[key.data] = received[key.data] + piece
                if not piece or b"\n-" in replies or b"\n$-1" in replies:
                    require(False, f"{server.name} answered {replies[1:200]!r}")
                if replies.count(b"\n") > awaited[key.data]:
                    send_next(key.data)


@dataclass(frozen=True)
class Commands:
    """`draw(size)` gives the lines of a few commands, with random places among `size`."""

    name: str
    draw: Callable[[int], list[str]]
    writes: bool
    reply_lines: float = 1


class CommandLoad(Load):
    def __init__(self, server: Server, commands: Commands) -> None:
        super().__init__(server)
        self.commands = commands

    def whole_rounds(self, traffic: Traffic, requests: float) -> int:
        drawn = len(self.commands.draw(traffic.keys))
        return max(1, round(requests / drawn)) * drawn

    def send(self, traffic: Traffic, requests: int) -> None:
        def lines() -> Iterator[str]:
            while True:
                yield from self.commands.draw(traffic.keys)

        send_all(self.server, islice(lines(), requests), self.commands.reply_lines,
                 traffic.connections, traffic.pipeline)


def anywhere(template: str) -> Callable[[int], list[str]]:
    """`{0}` is a random place, and `{1}` another."""
    return lambda size: [template.format(random.randrange(size), random.randrange(size), size=size)]

"""A Redis client that hides nothing: replies keep their exact types."""

import socket
from typing import NamedTuple

from programs import PATIENCE_S


class Typed(NamedTuple):
    """A reply other than a bulk string, an integer or an array, with its first byte."""
    kind: bytes
    body: object = None


OK = Typed(b"+", b"OK")
QUEUED = Typed(b"+", b"QUEUED")
NULL = Typed(b"$")
NULL_ARRAY = Typed(b"*")


def error(text):
    return Typed(b"-", text.encode())


def as_word(word):
    return word if isinstance(word, bytes) else str(word).encode()


def encode(command):
    words = [as_word(word) for word in command]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


class Connection:
    def __init__(self, port):
        """`port` is one of 127.0.0.1, or a socket that is connected already."""
        self.socket = (port if isinstance(port, socket.socket)
                       else socket.create_connection(("127.0.0.1", port), PATIENCE_S))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.input = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.input.close()
        self.socket.close()

    def __call__(self, *command):
        return self.pipeline([command])[0]

    def send(self, commands):
        self.socket.sendall(b"".join(map(encode, commands)))

    def pipeline(self, commands):
        self.send(commands)
        return [self.read() for _ in commands]

    def read(self):
        line = self.input.readline()
        if not line.endswith(b"\r\n"):
            raise ConnectionError(f"the connection ended with {line!r}")
        kind, rest = line[:1], line[1:-2]
        if kind in b"+-_,#(":
            return Typed(kind, rest)
        number = int(rest)
        if kind == b":":
            return number
        if number == -1:
            return Typed(kind)
        if kind in b"$=":
            body = self.input.read(number)
            assert self.input.read(2) == b"\r\n"
        else:
            assert kind in b"*~%>", line
            body = [self.read() for _ in range(number * 2 if kind == b"%" else number)]
        return body if kind in b"$*" else Typed(kind, body)

    def scan(self, *options):
        """Every key that a whole SCAN returns, repeats included."""
        cursor, keys = b"0", []
        while True:
            cursor, found = self("SCAN", cursor, *options)
            keys += found
            if cursor == b"0":
                return keys

    def info(self, *sections):
        text = self("INFO", *sections)
        text = text.body.removeprefix(b"txt:") if isinstance(text, Typed) else text
        return dict(line.split(":", 1) for line in text.decode().splitlines() if ":" in line)

"""Clients for both ports with one interface, which leave the socket and the bytes to the test."""

import functools
import runpy
import socket
import struct
import subprocess
import tempfile
import time
import types
import urllib.error
import urllib.request

from programs import PATIENCE_S, ROOT
from resp import encode

KIB, MIB = 1 << 10, 1 << 20


class Refused(Exception):
    """An error reply."""


@functools.cache
def schema():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["protoc", f"--python_out={folder}", "-I", ROOT / "proto", "oneseek.proto"],
                       check=True)
        return types.SimpleNamespace(**runpy.run_path(f"{folder}/oneseek_pb2.py"))


def dial_unix(path):
    opened = socket.socket(socket.AF_UNIX)
    opened.settimeout(PATIENCE_S)
    opened.connect(str(path))
    return opened


class Client:
    """`get`, `set` and the like only encode. `read` gives a reply's value, or None."""

    def __init__(self, daemon, tls=None, host="127.0.0.1", path=None):
        self.socket = dial_unix(path) if path else socket.create_connection(
            (host, daemon.ports[self.name]), PATIENCE_S)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
        self.input = self.socket.makefile("rb")

    def send(self, data):
        self.socket.sendall(data)

    def __call__(self, request):
        self.send(request)
        return self.read()

    def take(self, size):
        data = self.input.read(size)
        if len(data) < size:
            raise ConnectionError("the server closed the connection")
        return data

    def error(self, request=b""):
        """The text of the error that the next reply must be."""
        try:
            reply = self(request) if request else self.read()
        except Refused as refusal:
            return str(refusal)
        raise AssertionError(f"expected an error, and got {reply!r:.200}")

    def rest(self):
        """All that comes before the server closes the connection."""
        return self.input.read()

    def close(self):
        self.input.close()
        self.socket.close()


class Native(Client):
    name = "native"

    def __init__(self, *args, **options):
        schema()  # Compiled first, because a connection may have only seconds to authenticate.
        super().__init__(*args, **options)

    @staticmethod
    def frame(body):
        return struct.pack(">I", len(body)) + body

    @staticmethod
    def request(op, **fields):
        op = op if isinstance(op, int) else f"OP_{op}"
        return Native.frame(schema().Request(op=op, **fields).SerializeToString())

    get = staticmethod(lambda key: Native.request("GET", key=key))
    set = staticmethod(lambda key, value: Native.request("PUT", key=key, value=value))
    mget = staticmethod(lambda keys: Native.request("MGET", keys=keys))
    auth = staticmethod(lambda password: Native.request("AUTH", value=password))
    count = staticmethod(lambda: Native.request("COUNT"))
    start_of_huge_request = staticmethod(lambda size: struct.pack(">I", size))

    def response(self, request=b""):
        if request:
            self.send(request)
        response = schema().Response.FromString(self.take(*struct.unpack(">I", self.take(4))))
        if response.status:
            raise Refused(f"{schema().Status.Name(response.status)} {response.message.decode()}")
        return response

    def read(self):
        response = self.response()
        return response.value if response.yes else list(response.values) or response.number or None


class Redis(Client):
    name = "redis"

    @staticmethod
    def request(*words):
        return encode(words)

    get = staticmethod(lambda key: Redis.request(b"GET", key))
    set = staticmethod(lambda key, value: Redis.request(b"SET", key, value))
    mget = staticmethod(lambda keys: Redis.request(b"MGET", *keys))
    auth = staticmethod(lambda password: Redis.request(b"AUTH", password))
    count = staticmethod(lambda: Redis.request(b"DBSIZE"))
    start_of_huge_request = staticmethod(lambda size: b"*2\r\n$4\r\nECHO\r\n$%d\r\n" % size)

    def read(self):
        kind, line = self.take(1), self.input.readline()[:-2]
        if kind == b"-":
            raise Refused(line.decode())
        if kind == b"$":
            return None if line == b"-1" else self.take(int(line) + 2)[:-2]
        if kind == b"*":
            return [self.read() for _ in range(int(line))]
        return int(line) if kind == b":" else b""


def http(daemon, path, method="GET"):
    """The status and the text of a page of the metrics port."""
    request = urllib.request.Request(f"http://127.0.0.1:{daemon.metrics_port}{path}", method=method)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        page = opener.open(request, timeout=PATIENCE_S)
    except urllib.error.HTTPError as error:
        page = error
    with page:
        return page.status, page.read().decode()


def metrics(daemon):
    lines = [line for line in http(daemon, "/metrics")[1].splitlines() if line[0] != "#"]
    return {name: float(value) for name, value in (line.rsplit(" ", 1) for line in lines)}


def eventually(condition):
    """Polls for something of which the daemon gives no notice."""
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"still not so after {PATIENCE_S} s"
        time.sleep(0.01)

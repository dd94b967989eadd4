"""What the tests of following share: real primaries, a scripted one, and a server's contents.

ONESEEK_TEST_PRIMARY names another program than Debian's redis-server, such as valkey-server.
"""

import os
import socket

from programs import PATIENCE_S
from resp import Connection, encode
from type_comparison import unordered
from wire import eventually

PRIMARY = os.environ.get("ONESEEK_TEST_PRIMARY", "redis-server")
HISTORY = "a" * 40


def start_primary(start_redis, *flags):
    return start_redis("--repl-diskless-sync-delay", "0", "--repl-backlog-size", "32mb",
                       "--dbfilename", f"{os.urandom(8).hex()}.rdb", *map(str, flags),
                       program=PRIMARY)


def link_of(daemon):
    with Connection(daemon.redis_port) as connection:
        return connection.info("replication")


def await_state(daemon, state):
    eventually(lambda: link_of(daemon).get("oneseek_link_state") in (state, "stopped"))
    assert link_of(daemon)["oneseek_link_state"] == state, link_of(daemon)


def await_offset(daemon, offset):
    def has_reached():
        link = link_of(daemon)
        assert link["oneseek_link_state"] != "stopped", link["oneseek_link_error"]
        return link["master_link_status"] == "up" and int(link["slave_repl_offset"]) >= offset
    eventually(has_reached)


def catch_up(daemon, primary):
    await_offset(daemon, int(primary.info("replication")["master_repl_offset"]))


def _pairs(reply):
    return dict(zip(reply[::2], reply[1::2]))


def _stream(connection, key):
    """Without what Redis does not pass on to its own replicas either, such as counts of reads."""
    about = _pairs(connection("XINFO", "STREAM", key))
    groups = {}
    for group in map(_pairs, connection("XINFO", "GROUPS", key)):
        pending = connection("XPENDING", key, group[b"name"], "-", "+", 10**6)
        groups[group[b"name"]] = group[b"last-delivered-id"], [entry[:2] for entry in pending]
    return (connection("XRANGE", key, "-", "+"), about[b"last-generated-id"],
            about[b"entries-added"], groups)


def _sorted_set(connection, key):
    members = connection("ZRANGE", key, 0, -1, "WITHSCORES")
    return members[::2], [float(score) for score in members[1::2]]


READERS = {
    b"string": lambda connection, key: connection("GET", key),
    b"list": lambda connection, key: connection("LRANGE", key, 0, -1),
    b"hash": lambda connection, key: unordered(connection("HGETALL", key), 2),
    b"set": lambda connection, key: unordered(connection("SMEMBERS", key)),
    b"zset": _sorted_set,
    b"stream": _stream,
}


def contents(port):
    """The type, the expiry and the value of each key in each database."""
    found = {}
    with Connection(port) as connection:
        for database in range(16):
            connection("SELECT", database)
            for key in connection("KEYS", "*"):
                kind, expiry = connection.pipeline([["TYPE", key], ["PEXPIRETIME", key]])
                if kind.body != b"none":  # It has just expired, or been evicted.
                    found[database, key] = kind.body, expiry, READERS[kind.body](connection, key)
    return found


class ScriptedPrimary:
    """Sends a follower exactly the bytes that a test gives it, when it gives them."""

    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.settimeout(PATIENCE_S)
        self.port = self.listener.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self.link = None
        self.offset = 0

    def close(self):
        self.hang_up()
        self.listener.close()

    def hang_up(self):
        if self.link:
            self.link.__exit__()
        self.link = None

    def accept(self):
        """Answers a new link up to its PSYNC, and returns the arguments of that."""
        self.hang_up()
        self.link = Connection.__new__(Connection)
        self.link.socket = self.listener.accept()[0]
        self.link.socket.settimeout(PATIENCE_S)
        self.link.input = self.link.socket.makefile("rb")
        while (words := self.link.read())[0] != b"PSYNC":
            self.send(b"+OK\r\n")
        return [word.decode() for word in words[1:]]

    def send(self, data):
        self.link.socket.sendall(data)

    def begin_dump(self, size_bytes):
        self.offset = 1000
        self.send(b"\n+FULLRESYNC %s 1000\r\n\n\n$%d\r\n" % (HISTORY.encode(), size_bytes))

    def give_dump(self, dump):
        self.accept()
        self.begin_dump(len(dump))
        self.send(dump)

    def stream(self, *commands):
        """Returns the offset after them."""
        data = b"".join(encode(command.split()) for command in commands)
        self.send(data)
        self.offset += len(data)
        return self.offset

    def next_ack(self):
        words = self.link.read()
        assert words[:2] == [b"REPLCONF", b"ACK"]
        return int(words[2])

"""Connections that run commands and keep pushes apart from replies, with one interface."""

from resp import Connection, Typed, as_word
from wire import Native, Refused, schema


class Caller:
    """A push is a list, or the text of a line of MONITOR. A null is None."""

    def __init__(self):
        self.pushes = []

    def __call__(self, *command):
        return self.pipeline([command])[0]

    def pipeline(self, commands):
        self.send(commands)
        return [self.reply() for _ in commands]

    def reply(self):
        while True:
            is_push, value = self.receive()
            if not is_push:
                return value
            self.pushes.append(value)

    def next_push(self):
        if self.pushes:
            return self.pushes.pop(0)
        is_push, value = self.receive()
        assert is_push, value
        return value

    def arrived(self):
        """Every push that was on its way before this call."""
        assert self("PING", "mark") == b"mark"
        taken, self.pushes = self.pushes, []
        return taken

    def subscribe(self, command, *names):
        """Runs SUBSCRIBE or one of its kin, and returns the counts that it confirms."""
        self.send([[command, *names]])
        assert not self.confirms_with_ok or self.reply() == Typed(b"+", b"OK")
        confirmations = [self.next_push() for _ in names]
        assert [push[:2] for push in confirmations] == [
            [command.lower().encode(), as_word(name)] for name in names]
        return [push[2] for push in confirmations]

    def is_cut_off(self):
        """Reads to the end of the connection."""
        try:
            while True:
                self.receive()
        except (ConnectionError, AssertionError):
            return True


class RespCaller(Caller):
    confirms_with_ok = False

    def __init__(self, daemon, *hello):
        super().__init__()
        self.connection = Connection(daemon.redis_port)
        self.socket, self.send = self.connection.socket, self.connection.send
        assert self("HELLO", 3, *hello).kind == b"%"

    def receive(self):
        value = self.connection.read()
        if isinstance(value, Typed) and (
                value.kind == b">" or (value.kind == b"+" and value.body[:1].isdigit())):
            return True, value.body
        if isinstance(value, Typed) and value.kind in b"_=":
            return False, value.body[4:] if value.kind == b"=" else None
        return False, value

    def close(self):
        self.connection.__exit__()


class NativeCaller(Caller):
    confirms_with_ok = True

    def __init__(self, daemon):
        super().__init__()
        self.native = Native(daemon)
        self.socket, self.close = self.native.socket, self.native.close

    def send(self, commands):
        self.native.send(b"".join(
            Native.request("CALL", words=map(as_word, command)) for command in commands))

    def receive(self):
        try:
            response = self.native.response()
        except Refused as refusal:
            return False, Typed(b"-", str(refusal).split(" ", 1)[1].encode())
        nodes = iter(response.nodes)
        value = self.tree(nodes)
        assert next(nodes, None) is None
        return response.push, value.body if response.push and isinstance(value, Typed) else value

    def tree(self, nodes):
        node = next(nodes)
        kind = schema().Type.Name(node.type).removeprefix("TYPE_")
        if kind in ("ARRAY", "MAP"):
            children = [self.tree(nodes) for _ in range(node.number)]
            return children if kind == "ARRAY" else Typed(b"%", children)
        return {"NIL": None, "STRING": node.text, "VERBATIM": node.text,
                "INTEGER": node.number, "STATUS": Typed(b"+", node.text),
                "ERROR": Typed(b"-", node.text)}[kind]

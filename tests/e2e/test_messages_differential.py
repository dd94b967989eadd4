"""The same subscriptions and messages go to oneseek and to redis-server, and all must agree.

ONESEEK_TEST_SEED picks other commands.
"""

import os
import random
from contextlib import ExitStack

import pytest

from resp import Connection, Typed

SEED = int(os.environ.get("ONESEEK_TEST_SEED", 1))
CLIENTS = 4
STEPS = 2500
CHANNELS = [b"", b"a", b"b", b"ab", b"a*", b"\0\r\n"]
PATTERNS = [b"", b"*", b"a*", b"?", b"[ab]b", b"a\\*", b"[^a]*"]
MARK = b"mark"


def draw_commands(draw, dialect):
    def some(names):
        return draw.choices(names, k=draw.randrange(4))

    def publish():
        return [draw.choice(["PUBLISH", "publish", "SPUBLISH"]), draw.choice(CHANNELS),
                draw.randbytes(draw.randrange(5))]

    prefix = draw.choice(["", "P", "S"])
    names = PATTERNS if prefix == "P" else CHANNELS
    return draw.choice([
        [[prefix + "SUBSCRIBE", *some(names)]],
        [[prefix + "SUBSCRIBE", *some(names)], publish(), [prefix + "UNSUBSCRIBE", *some(names)]],
        [[prefix + "UNSUBSCRIBE", *some(names)]],
        [["UNSUBSCRIBE"], ["PUNSUBSCRIBE"], ["SUNSUBSCRIBE"]],
        [publish()],
        [publish(), ["INCR", "n"], publish(), ["GET", "n"], ["SET", "k", "v"]],
        [publish()[:2]],
        [["PUBSUB", draw.choice(["CHANNELS", "shardchannels"]), *some(PATTERNS)]],
        [["PUBSUB", draw.choice(["NUMSUB", "SHARDNUMSUB", "NUMPAT", "NOSUCH"]), *some(CHANNELS)]],
        [["PING", *some(CHANNELS)], ["PUBSUB"]],
        [["RESET"], *[["HELLO", 3]] * (dialect == 3)],
    ])


def is_push(value, *names):
    return isinstance(value, list) and len(value) in (3, 4) and value[0] in names


def all_that_comes(connection, commands):
    """A message that waits for a write may follow the first PING's reply, but not the second's."""
    for batch in (commands, []):
        connection.send([*batch, ["PING", MARK]])
        while (value := connection.read()) not in (MARK, [b"pong", MARK]):
            yield value


def settled(connection, commands):
    """The replies and the messages, in a form that does not depend on chance."""
    replies, messages, cancelled = [], [], []
    for value in all_that_comes(connection, commands):
        kind, body = value if isinstance(value, Typed) else (None, value)
        if is_push(body, b"message", b"pmessage", b"smessage"):
            messages.append((kind, body))
        elif is_push(body, b"unsubscribe", b"punsubscribe", b"sunsubscribe"):
            # Redis cancels all of a client's subscriptions in the order of a hash table.
            replies.append((kind, body[0], body[2]))
            cancelled.append(repr(body[:2]))
        elif kind != b"%":
            replies.append(value)
    if commands and str(commands[0][1:2]).lower().endswith("channels']"):
        replies = [sorted(reply) if isinstance(reply, list) else reply for reply in replies]
    # Nor is there an order among the patterns that one message matches.
    return (replies, sorted(cancelled), [body[-2:] for _, body in messages],
            sorted(messages, key=repr))


@pytest.mark.parametrize("dialect", [2, 3])
def test_random_subscribers_and_publishers(daemon, start_redis, dialect):
    draw, ports = random.Random(SEED + dialect), (daemon.redis_port, start_redis())
    heard = 0
    with ExitStack() as stack:
        pairs = [[stack.enter_context(Connection(port)) for port in ports] for _ in range(CLIENTS)]

        def compare(pair, commands):
            nonlocal heard
            ours, theirs = (settled(connection, commands) for connection in pair)
            assert ours == theirs, f"seed {SEED}: {commands}"
            heard += len(ours[2])

        for pair in pairs:
            compare(pair, [["HELLO", 3]] * (dialect == 3))
        for _ in range(STEPS):
            compare(draw.choice(pairs), draw_commands(draw, dialect))
        publisher = [stack.enter_context(Connection(port)) for port in ports]
        for channel in CHANNELS:
            compare(publisher, [["MULTI"], ["PUBLISH", channel, 1], ["INCR", "n"],
                                ["SPUBLISH", channel, 2], ["EXEC"]])
        for pair in pairs:
            compare(pair, [])
    assert heard > STEPS // 20

"""Holds the commands of a type against Debian's redis-server, with random words.

ONESEEK_TEST_SEED picks other commands.
"""

import os
import random

import pytest

from resp import OK, QUEUED, Connection, Typed, as_word

SEED = int(os.environ.get("ONESEEK_TEST_SEED", 1))
COMMANDS_PER_ROUND = 250
TINY_PAGES = {"ONESEEK_TEST_TINY_PAGES": "1"}
JUNK = [b"", b"x", b"-1", b"0", b"1.5", b"nan", b"9223372036854775807", b"-9223372036854775808"]

each_setting = pytest.mark.parametrize(
    "setting", [(2, True), (3, True), (2, False), (3, False)],
    ids=["RESP2, tiny pages", "RESP3, tiny pages", "RESP2", "RESP3"])


def element(rng, choices):
    """One of so many strings. A few are too long for a page, and those start alike."""
    choice = rng.randrange(choices)
    return b"x" * (choice % 11 == 5 and 30 + choice * 37 % 400) + b"%d" % choice


def unordered(reply, width=1):
    """For a reply whose order is free, in groups of `width` elements."""
    if isinstance(reply, Typed) and isinstance(reply.body, list):
        return Typed(reply.kind, unordered(reply.body, width))
    if not isinstance(reply, list):
        return reply
    return sorted((reply[at:at + width] for at in range(0, len(reply), width)), key=repr)


def spoiled(rng, command):
    """The command with one word dropped, added, or replaced by junk."""
    at = rng.randrange(1, len(command) + 1)
    return command[:at] + [rng.choice(JUNK)] * rng.randrange(2) + command[at + rng.randrange(2):]


def compare_type(start_daemon, start_redis, setting, draw, *, agree=None, is_safe=None,
                 rounds=24, redis_flags=()):
    """Sends both servers the commands of `draw(rng)`, some spoiled and some within MULTI.

    `agree(command, ours, theirs)` is asked when two replies differ. `is_safe(command)` keeps out a
    spoiled command that would block, be huge, or let the two servers' data drift apart.
    """
    dialect, tiny_pages = setting
    rng = random.Random(f"{SEED} {setting}")
    daemon = start_daemon("--memory", "256KiB", "--sync", "everysec",
                          env=TINY_PAGES if tiny_pages else {})

    def draw_words():
        command = [as_word(word) for word in draw(rng)]
        other = spoiled(rng, command) if rng.randrange(12) == 0 else command
        return other if is_safe is None or is_safe(other) else command

    with Connection(daemon.redis_port) as ours, Connection(start_redis(*redis_flags)) as theirs:
        for connection in (ours, theirs):
            connection("HELLO", dialect)
        for _ in range(rounds):
            commands = [draw_words() for _ in range(COMMANDS_PER_ROUND)]
            commands = [*commands[:-10], [b"MULTI"], *commands[-10:], [b"EXEC"]]
            steps = list(zip(commands, ours.pipeline(commands), theirs.pipeline(commands)))
            if isinstance(steps[-1][1], list) and isinstance(steps[-1][2], list):
                assert steps[-12][2] == OK
                queued = [command for command, _, reply in steps if reply == QUEUED]
                steps[-1:] = zip(queued, *steps[-1][1:], strict=True)
            for at, step in enumerate(steps):
                if step[1] != step[2] and not (agree and agree(*step)):
                    recent = "\n".join(str(each[0])[:200] for each in steps[max(at - 10, 0):at])
                    pytest.fail(f"seed {SEED}: {step[0]} gave {step[1]}, and Redis {step[2]}, "
                                f"after\n{recent}")

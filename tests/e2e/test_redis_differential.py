"""The same commands go to oneseek and to Debian's redis-server, and the replies must agree.

ONESEEK_TEST_SEED picks other commands.
"""

import os
import re

import pytest

from redis_workload import ABSOLUTE_FROM_S, DATABASES, SPACING_S, Workload
from resp import OK, QUEUED, Connection, Typed, encode
from wire import eventually

SEED = int(os.environ.get("ONESEEK_TEST_SEED", 1))
ROUNDS = 100
COMMANDS_PER_ROUND = 1000
UNITS_PER_S = {b"ttl": 1, b"pttl": 1000, b"expiretime": 1, b"pexpiretime": 1000}


def agree(command, ours, theirs):
    """Allows for the order of keys, for chance, and for the time between the two servers' runs."""
    if ours == theirs:
        return True
    name = command[0].lower()
    if not isinstance(ours, type(theirs)) or isinstance(ours, Typed):
        return False
    if name in UNITS_PER_S:
        units = UNITS_PER_S[name]
        exact = theirs < 0 or (name.endswith(b"time") and theirs >= ABSOLUTE_FROM_S * units)
        return not exact and abs(ours - theirs) < SPACING_S // 10 * units
    if name == b"keys":
        return sorted(ours) == sorted(theirs)
    return name in (b"scan", b"randomkey")


class Pair:
    """A connection to each server."""

    def __init__(self, ours, theirs):
        self.ours, self.theirs = ours, theirs
        self.queued = []

    def compare(self, commands):
        self.ours.send(commands)
        self.theirs.send(commands)
        for at, command in enumerate(commands):
            ours, theirs = self.ours.read(), self.theirs.read()
            name = command[0].lower()
            steps = [(command, ours, theirs)]
            if theirs == QUEUED:
                self.queued.append(command)
            elif name == b"multi" and theirs == OK:
                self.queued = []
            elif name == b"exec" and isinstance(ours, list) and isinstance(theirs, list):
                steps = zip(self.queued, ours, theirs, strict=True)
            for step in steps:
                if not agree(*step):
                    recent = "\n".join(str(c)[:200] for c in commands[max(at - 15, 0):at + 1])
                    pytest.fail(f"seed {SEED}: {step[0]} gave {step[1]}, and Redis {step[2]}, "
                                f"after\n{recent}")

    def compare_all_keys(self, database, pattern):
        self.compare([[b"DISCARD"], [b"SELECT", database]])
        keys = sorted(self.theirs("KEYS", "*"))
        assert self.ours("DBSIZE") == len(keys)
        assert sorted(self.ours.scan("COUNT", 100)) == keys
        assert (sorted(self.ours.scan("MATCH", pattern, "COUNT", 300, "TYPE", "STRING"))
                == sorted(self.theirs("KEYS", pattern)))
        assert not keys or self.ours("RANDOMKEY") in keys
        self.compare([[name, key] for key in keys for name in (b"GET", b"PEXPIRETIME")])


@pytest.mark.parametrize("dialect, memory, sync",
                         [(2, "256KiB", "always"), (3, "64KiB", "everysec")])
def test_random_commands_agree_with_redis(start_daemon, start_redis, dialect, memory, sync):
    daemon = start_daemon("--memory", memory, "--sync", sync, "--databases", DATABASES)
    redis_port = start_redis("--databases", str(DATABASES))
    workload = Workload(f"{SEED} {dialect}")
    with Connection(daemon.redis_port) as ours, Connection(redis_port) as theirs:
        for connection in (ours, theirs):
            connection("HELLO", dialect)
        pair = Pair(ours, theirs)
        for done in range(1, ROUNDS + 1):
            pair.compare(workload.commands(COMMANDS_PER_ROUND))
            if done % 20 == 0:
                for database in range(DATABASES):
                    pair.compare_all_keys(database, *workload.pattern())
        assert int(ours.info()["oneseek_flushes"]) >= 10
        eventually(lambda: int(ours.info()["oneseek_merges"]) >= 1)


def test_info_counts_random_commands_as_redis_does(daemon, start_redis):
    def counts(connection):
        info = connection.info("all")
        return {name: re.sub(r"usec\w*=[\d.]+,", "", value) for name, value in info.items()
                if name.startswith(("cmdstat_", "errorstat_"))}

    with Connection(daemon.redis_port) as ours, Connection(start_redis()) as theirs:
        commands = Workload(SEED).commands(5000)
        for connection in (ours, theirs):
            connection.pipeline([["CONFIG", "RESETSTAT"], *commands, ["DISCARD"]])
        assert counts(ours) == counts(theirs)


def transcript(port, sent):
    """All that a new connection receives for `sent` and a QUIT."""
    with Connection(port) as connection:
        connection.socket.sendall(sent + b"QUIT\r\n")
        return connection.input.read()


def inline(script):
    return "".join(f"{line.strip()}\r\n" for line in script.split(";")).encode()


def test_raw_input_gets_the_replies_of_redis(daemon, start_redis):
    redis_port = start_redis()
    for sent in [
        b"PING\n\r\n  \nECHO  'it\\'s'\r\nECHO a\"\\x41\\n\\xZ \"\n*0\r\n*-1\r\nPING\r\n",
        b'ECHO "open\r\n', b'ECHO "a"b\r\n', b"*x\r\n", b"*1\r\n+PING\r\n", b"*1\r\n\r\n",
        b"GET a\r\n*1\r\n$-1\r\n", b"SET a b\r\n*1\r\n$04\r\nPING\r\n",
        encode([b"a\r\nb\0c" * 50, b"d\0e", b"f" * 100, b"g" * 100, b"h"]), encode([b""]),
        inline("HELLO 1; HELLO 4; HELLO x; HELLO 3 AUTH a; HELLO 3 AUTH a b; GET none"),
        inline("HELLO 3 SETNAME 'a b'; HELLO 3 NOPE; CLIENT GETNAME"),
        inline("AUTH a; AUTH default a; AUTH a b; AUTH a b c"),
        inline("CLIENT; CLIENT NOPE; 'CLIENT|ID'; CLIENT ID 1; CLIENT LIST X; CLIENT LIST ID x"),
        inline("CLIENT LIST TYPE x; CLIENT LIST TYPE pubsub; CLIENT LIST ID 0"),
        inline("CONFIG; CONFIG GET; CONFIG GET nope; CONFIG GET SAVE; CONFIG GET datab* databases"),
        inline("COMMAND INFO nope; COMMAND COUNT 1; COMMAND NOPE; INFO nope; TIME 1; DBSIZE 1"),
        inline("CLIENT SETNAME a; MULTI; SET b 1; RESET; EXEC; GET b; CLIENT GETNAME; RESET 1"),
        inline("SELECT 15; SET d 1; SELECT 16; GET d; RESET; GET d; MOVE d 0; SWAPDB 16 x"),
        inline("CLIENT REPLY x; CLIENT REPLY SKIP; SET e 1; GET e; CLIENT REPLY OFF; SET e 2;"
               "GET e; NOPE; KEYS e; CLIENT REPLY SKIP; PING; PING; CLIENT REPLY ON; GET e"),
        inline("CLIENT REPLY SKIP; CLIENT REPLY SKIP; ECHO 1; ECHO 2; CLIENT REPLY OFF; RESET"),
        inline(f"MSET n 12 s abc l {'x' * 45}; OBJECT ENCODING n; OBJECT ENCODING s;"
               "OBJECT ENCODING l; OBJECT REFCOUNT s; OBJECT FREQ none; OBJECT; OBJECT NOPE s"),
        inline("MEMORY USAGE none; MEMORY USAGE s SAMPLES; MEMORY USAGE s SAMPLES x; MEMORY USAGE"),
        inline("SLOWLOG GET -2; SLOWLOG GET x; SLOWLOG GET 0; SLOWLOG RESET; CONFIG GET slow*len"),
        inline("CONFIG SET nope 1; CONFIG SET slowlog-max-len x; CONFIG SET save '' timeout;"
               "CONFIG SET slowlog-log-slower-than -2; CONFIG SET save ''; COMMAND DOCS nope"),
        inline("CLUSTER INFO; READONLY; CONFIG RESETSTAT"),
        inline("SCAN x; SCAN 18446744073709551616; SCAN 0 COUNT 0; SCAN 0 MATCH"),
        inline("SELECT 4294967296; SETRANGE c 67108864 x; SETBIT c 536870912 1; MULTI; QUIT"),
    ]:
        assert transcript(daemon.redis_port, sent) == transcript(redis_port, sent), sent


def test_signing_in_gets_the_replies_of_redis(start_daemon, start_redis):
    daemon = start_daemon(env={"ONESEEK_PASSWORD": "secret"})
    redis_port = start_redis("--requirepass", "secret")
    for script in [
        "GET a; SET a 1; PING; MULTI; EXEC; NOPE; GET; INFO; HELLO; HELLO 3; HELLO 3 SETNAME a",
        "AUTH wrong; AUTH other secret; AUTH ''; HELLO 3 AUTH default wrong; GET a",
        "AUTH secret; SET a 1; AUTH wrong; GET a; RESET; GET a; AUTH default secret; GET a",
    ]:
        sent = inline(script)
        assert transcript(daemon.redis_port, sent) == transcript(redis_port, sent), script


def test_commands_have_the_arities_and_key_positions_of_redis(daemon, start_redis):
    def shape(entry):
        name, arity, flags, *positions = entry[:6]
        return name, arity, positions, {flag.body for flag in flags} & {b"write", b"readonly"}

    with Connection(daemon.redis_port) as ours, Connection(start_redis()) as theirs:
        names = set(ours("COMMAND", "LIST")) - {b"client|setinfo", b"command|list"}
        assert ours("COMMAND", "COUNT") == len(ours("COMMAND")) == sum(b"|" not in n for n in names)
        names -= {b"spublish", b"ssubscribe", b"sunsubscribe"}  # To a cluster, channels are keys.
        names -= {b"osync"}  # It is our own.
        names -= {b"sync"}  # Redis does not say that it only reads.
        assert (list(map(shape, ours("COMMAND", "INFO", *names)))
                == list(map(shape, theirs("COMMAND", "INFO", *names))))

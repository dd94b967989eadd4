"""Random Redis commands, valid and not, whose effects do not depend on when they run."""

import random
import re

from resp import as_word

INT64_MAX = 2**63 - 1
# Expiries given from now fall before this time, and at least SPACING_S from each other.
# Absolute ones fall after it, and so are equal on both servers to the millisecond.
ABSOLUTE_FROM_S = 10**11
SPACING_S = 10**4
DATABASES = 3

BAD_NUMBERS = ["", " 1", "1 ", "+1", "01", "-0", "1.5", "x", 2**63, -2**63 - 1]
EDGE_NUMBERS = [0, -1, INT64_MAX, INT64_MAX - 1, -INT64_MAX, -2**63]
FLOATS = ["0.1", "-2.5", "1e3", "3.", ".5", "1e-20", "1e30", "0x1p4", "inf", "-inf", "nan",
          "1e5000", "1e-5000", "-0.0", "5.0e3", "1e", "1,5"]
JUNK = [*BAD_NUMBERS, *EDGE_NUMBERS, "nx", "XX", "get", "keepttl", "persist", "gt", "LT", "bit",
        "replace", "db", "len", "idx", "count", "match", "a\r\n+OK", "y" * 200]
TIMED = {"set", "setex", "psetex", "getex", "expire", "pexpire", "expireat", "pexpireat"}

# A weight and a template. <name> calls the method of that name; [a b|c] is one choice or none.
TEMPLATES = """
    12 GET <key>
    10 SET <key> <value>
    8 SET <key> <value> [NX|XX] [GET] <expiry> [KEEPTTL|NX|GET]
    3 SET <key> <value> <expiry> <expiry>
    2 SETNX <key> <value>
    2 SETEX <key> <seconds> <value>
    2 PSETEX <key> <milliseconds> <value>
    2 GETSET <key> <value>
    1 GETDEL <key>
    3 GETEX <key> <expiry> [PERSIST]
    3 MGET <keys>
    3 MSET <pairs>
    2 MSETNX <pairs>
    3 APPEND <key> <value>
    2 STRLEN <key>
    3 GETRANGE <key> <index> <index>
    1 SUBSTR <key> <index> <index>
    2 SETRANGE <key> <offset> <value>
    2 GETBIT <key> <offset>
    3 SETBIT <key> <offset> <bit>
    1 BITCOUNT <key>
    3 BITCOUNT <key> <index> <index> [BIT|BYTE]
    1 LCS <text_key> <text_key> [LEN|IDX|IDX] [MINMATCHLEN <index>] [WITHMATCHLEN]
    1 SET <text_key> <text>
    2 INCR <key>
    2 DECR <key>
    2 INCRBY <key> <integer>
    2 DECRBY <key> <integer>
    3 INCRBYFLOAT <key> <real>
    2 DEL <keys>
    1 UNLINK <keys>
    2 EXISTS <keys>
    1 TOUCH <keys>
    1 TYPE <key>
    2 RENAME <key> <key>
    2 RENAMENX <key> <key>
    2 COPY <key> <key> [REPLACE] [DB <database>]
    2 MOVE <key> <database>
    0.2 SWAPDB <database> <database>
    2 EXPIRE <key> <seconds> [NX|XX|GT|LT] [XX|GT]
    2 PEXPIRE <key> <milliseconds> [NX|XX|GT|LT]
    2 EXPIREAT <key> <unix_seconds> [NX|XX|GT|LT]
    2 PEXPIREAT <key> <unix_milliseconds> [NX|XX|GT|LT] [LT]
    1 PERSIST <key>
    2 TTL <key>
    1 PTTL <key>
    2 EXPIRETIME <key>
    2 PEXPIRETIME <key>
    0.2 KEYS <pattern>
    0.2 SCAN 0 [MATCH <pattern>] [COUNT <integer>] [TYPE string|TYPE list]
    0.1 RANDOMKEY
    0.02 FLUSHDB [SYNC|ASYNC|NOW]
    0.004 FLUSHALL [SYNC|ASYNC|NOW]
    2 MULTI
    10 EXEC
    1 DISCARD
    2 WATCH <keys>
    0.3 UNWATCH
    0.5 PING [<value>]
    0.5 ECHO <value>
    2 SELECT <database>
    0.3 CLIENT SETNAME <text>
    0.3 CLIENT GETNAME
    0.2 COMMAND GETKEYS [MSET|RENAME|GET|PING|NOPE] <keys>
    0.3 NOSUCH [<keys>]
"""


class Workload:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick, self.between = self.random.choice, self.random.randint
        rows = [line.split(None, 1) for line in TEMPLATES.strip().splitlines()]
        self.weights = [float(weight) for weight, _ in rows]
        self.templates = [self.compile(template) for _, template in rows]
        self.unused_delays = self.random.sample(range(1, 10**6), 10**5)

    def compile(self, template):
        """A list of functions, each of which gives a list of words."""
        def part(token):
            if token[0] == "[":
                choices = [[], *(self.compile(choice) for choice in token[1:-1].split("|"))]
                return lambda: self.expand(self.pick(choices))
            return getattr(self, token[1:-1]) if token[0] == "<" else lambda: [token]
        return [part(token) for token in re.findall(r"\[.*?\]|\S+", template)]

    @staticmethod
    def expand(parts):
        return [word for part in parts for word in part()]

    def commands(self, count):
        return [self.command(template)
                for template in self.random.choices(self.templates, self.weights, k=count)]

    def command(self, template):
        words = [as_word(word) for word in self.expand(template)]
        if self.chance(0.2):
            words[0] = words[0].lower()
        return self.garbled(words) if self.chance(0.08) else words

    def garbled(self, words):
        """With one argument added, dropped or replaced."""
        at = self.between(1, len(words))
        added = [as_word(self.pick(JUNK))][:self.between(0, 1)]
        changed = words[:at] + added + words[at + self.between(0, 1):]
        # A number that slid into the place of an expiry could make it fall during the test.
        slid = len(changed) != len(words) and any(word.isdigit() for word in words[at:4])
        return words if slid and words[0].lower().decode() in TIMED else changed

    def chance(self, probability):
        return self.random.random() < probability

    def key(self):
        if self.chance(0.02):
            return [self.pick([b"", b"\0", b"a\r\nb", b"\xff[*]", b"k" * 300])]
        return [b"k%d" % self.random.randrange(12 if self.chance(0.5) else 500)]

    def keys(self):
        count = 40 if self.chance(0.02) else self.between(1, 4)
        return self.expand([self.key] * count)

    def pairs(self):
        return self.expand([self.key, self.value] * self.between(1, 3))

    def text_key(self):
        return [b"text%d" % self.between(0, 3)]

    def text(self):
        return ["".join(self.random.choices("aabc" if self.chance(0.8) else "ab \n",
                                            k=self.between(0, 24)))]

    def value(self):
        if self.chance(0.4):
            return self.real()
        longest = self.pick([0, 8, 8, 40, 40, 300, 300, 3000])
        return [self.random.randbytes(self.between(0, longest))]

    def integer(self):
        if self.chance(0.15):
            return [self.pick(EDGE_NUMBERS + BAD_NUMBERS)]
        return [self.between(-50, 50)]

    def database(self):
        return self.integer() if self.chance(0.1) else [self.random.randrange(DATABASES)]

    def real(self):
        return [self.pick(FLOATS)] if self.chance(0.3) else self.integer()

    def index(self):
        return [self.between(-3000, 3000)] if self.chance(0.1) else self.integer()

    def offset(self):
        return [2**32] if self.chance(0.02) else self.index()

    def bit(self):
        return self.integer() if self.chance(0.05) else [self.between(0, 1)]

    def time(self, usual):
        return [self.pick(EDGE_NUMBERS + BAD_NUMBERS) if self.chance(0.1) else usual]

    def seconds(self):
        return self.time(self.unused_delays.pop() * SPACING_S)

    def milliseconds(self):
        return self.time(self.unused_delays.pop() * SPACING_S * 1000)

    def unix_seconds(self):
        return self.time(1000 if self.chance(0.1) else ABSOLUTE_FROM_S + self.between(0, 2))

    def unix_milliseconds(self):
        future = ABSOLUTE_FROM_S * 1000 + self.pick([0, 499, 500, 1000, 2000])
        return self.time(1000 if self.chance(0.1) else future)

    def expiry(self):
        option, time = self.pick([("EX", self.seconds), ("px", self.milliseconds), ("", None),
                                  ("EXAT", self.unix_seconds), ("PXAT", self.unix_milliseconds)])
        return [option, *time()] if option else []

    def pattern(self):
        pieces = ["k", "k", "1", "2", "*", "*", "?", "[", "]", "[0-4]", "[^1]", "[9-5]", "\\", "-"]
        return ["".join(self.random.choices(pieces, k=self.between(0, 4)))]

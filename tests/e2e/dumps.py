"""What the tests of dumps share: data of every shape, and dumps that no Redis of today writes."""

import random
import struct

from resp import NULL, OK, Connection, Typed, as_word

FAR_FUTURE_MS = 4102444800000
INTEGERS = [0, 12, 13, 127, 128, -1, -128, -129, 4095, 4096, -4096, -4097, 32767, 32768, -32769,
            2**23 - 1, 2**23, -2**23 - 1, 2**31 - 1, 2**31, -2**31 - 1, 2**63 - 1, -2**63]
SCORES = ["0", "-1", "1.5", "1e300", "5e-324", "0.1", "inf", "-inf", "9007199254740992"]
WORDS = [b"", b"\xff\0\r\n", b"007", b"-0", b"9223372036854775808", *map(as_word, INTEGERS)]


def fill(connection):
    """Keys of every type, on both sides of each size at which Redis changes an encoding."""
    rng = random.Random(1)
    # In a listpack, the last three have sizes around the one that first needs three bytes.
    long_words = list(map(rng.randbytes, (63, 64, 253, 254, 4095, 4096, 16377, 16378, 16379)))
    many = [b"member:%d" % n for n in range(2100)]
    commands = [["SET", b"string:" + word[:30], word] for word in [*WORDS, *long_words]]
    commands += [["SET", 12345, "ab" * 40_000], ["SET", "", "the empty key"],
                 ["SETBIT", "bitmap", 900_000, 1], ["PFADD", "counter", *many[:50]]]
    for database, words in [(0, WORDS), (1, [*WORDS, *long_words]), (15, many)]:
        commands += [
            ["SELECT", database], ["RPUSH", "list", *words], ["SADD", "set", *words],
            ["HSET", "hash", *(each for pair in zip(words, words[::-1]) for each in pair)],
            ["ZADD", "zset", *(each for n, word in enumerate(words)
                               for each in (SCORES[n % len(SCORES)], word))],
            *(["XADD", "stream", f"{n // 3 + 1}-{n % 3 * 2**62}", "field", word,
               *(["more", n] if n % 7 == 3 else [])] for n, word in enumerate(words)),
            ["XGROUP", "CREATE", "stream", "idle", "$"], ["XGROUP", "CREATE", "stream", "busy", 0],
            ["XGROUP", "CREATECONSUMER", "stream", "busy", "nobody"],
            ["XREADGROUP", "GROUP", "busy", "bob", "COUNT", 9, "STREAMS", "stream", ">"],
            ["XREADGROUP", "GROUP", "busy", "ann", "COUNT", 1200, "STREAMS", "stream", ">"],
            ["XCLAIM", "stream", "busy", "ann", 0, "2-0"], ["XACK", "stream", "busy", "3-0"],
            ["XDEL", "stream", "1-0", "5-0"],
            *(["PEXPIREAT", key, FAR_FUTURE_MS + database] for key in ("list", "hash", "stream"))]
    commands += [["SADD", f"integers:{bits}", 1, -2**(bits - 1)] for bits in (16, 32, 64)]
    commands += [["XGROUP", "CREATE", "empty", "g", "$", "MKSTREAM"],
                 ["XADD", "last", "1-1", "f", 1],
                 ["XADD", "last", f"{2**64 - 1}-{2**64 - 1}", "f", 2],
                 ["SET", "expiring", 1, "PXAT", FAR_FUTURE_MS], ["SELECT", 0]]
    for command, reply in zip(commands, connection.pipeline(commands)):
        assert not (isinstance(reply, Typed) and reply.kind == b"-"), (command[:2], reply)


def _picked(reply, names):
    fields = dict(zip(reply[::2], reply[1::2]))
    return {name: fields[name.encode()] for name in names.split()}


def _stream(connection, key):
    stream = _picked(connection("XINFO", "STREAM", key, "FULL", "COUNT", 0),
                     "length last-generated-id max-deleted-entry-id entries-added entries groups")
    stream["groups"] = [_picked(group, "name last-delivered-id entries-read pending consumers")
                        for group in stream["groups"]]
    for group in stream["groups"]:
        group["consumers"] = [_picked(each, "name seen-time pending")
                              for each in group["consumers"]]
    return stream


def _value(connection, key, kind):
    if kind == b"stream":
        return _stream(connection, key)
    reply = connection(*{
        b"string": ["GET", key], b"list": ["LRANGE", key, 0, -1], b"set": ["SMEMBERS", key],
        b"hash": ["HGETALL", key], b"zset": ["ZRANGE", key, 0, -1, "WITHSCORES"]}[kind])
    if kind == b"zset":
        return list(zip(reply[::2], map(float, reply[1::2])))
    if kind == b"hash":
        return dict(zip(reply[::2], reply[1::2]))
    return sorted(reply) if kind == b"set" else reply


def holdings(port):
    """Every key of a server, by database and name, with its type, expiry and value."""
    keys = {}
    with Connection(port) as connection:
        for database in range(16):
            assert connection("SELECT", database) == OK
            for key in connection.scan():
                kind = connection("TYPE", key).body
                keys[database, key] = (kind, connection("PEXPIRETIME", key),
                                       _value(connection, key, kind))
    assert NULL not in (value for _, _, value in keys.values())
    return keys


def length(number):
    if number < 16384:
        return bytes([number]) if number < 64 else struct.pack(">H", 0x4000 | number)
    return struct.pack(">BI", 0x80, number) if number < 2**32 else struct.pack(">BQ", 0x81, number)


def string(word):
    return length(len(as_word(word))) + as_word(word)


def key(encoding, name, value):
    return bytes([encoding]) + string(name) + value


def checksum(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x95AC9329AC4BC9B5 if crc & 1 else 0)
    return struct.pack("<Q", crc)


def dump(*records, header=b"REDIS0009"):
    """With the checksum of a server that computes none."""
    end = b"\xff" + bytes(8 if header > b"REDIS0004" else 0)
    return header + b"\xfe\0" + b"".join(records) + end


def payload(encoding, value, version=10):
    body = bytes([encoding]) + value + struct.pack("<H", version)
    return body + checksum(body)


def _ziplist_data(element):
    if isinstance(element, bytes):
        return string(element)
    if 0 <= element <= 12:
        return bytes([0xf1 + element])
    widths = zip(b"\xfe\xc0\xf0\xd0\xe0", (1, 2, 3, 4, 8))
    form, width = next((form, width) for form, width in widths
                       if -2**(8 * width - 1) <= element < 2**(8 * width - 1))
    return bytes([form]) + element.to_bytes(width, "little", signed=True)


def ziplist(elements):
    body = entry = b""
    for element in elements:
        before = bytes([len(entry)]) if len(entry) < 254 else struct.pack("<BI", 254, len(entry))
        entry = before + _ziplist_data(element)
        body += entry
    size = 10 + len(body)
    return string(struct.pack("<IIH", size + 1, size - len(entry), len(elements)) + body + b"\xff")


def listpack(elements):
    """Of short strings and small integers."""
    entries = [bytes([0x80 + len(each)]) + each if isinstance(each, bytes) else bytes([each])
               for each in elements]
    body = b"".join(entry + bytes([len(entry)]) for entry in entries)
    return string(struct.pack("<IH", len(body) + 7, len(elements)) + body + b"\xff")


def stream(history=b"", groups=b"\0"):
    """The entries 5-0, 5-1 and 5-2, up to the stream's groups."""
    entries = [each for n in range(3) for each in (2, 0, n, b"value", 4)]
    return b"\1" + string(struct.pack(">QQ", 5, 0)) + listpack([3, 0, 1, b"f", 0, *entries]) + \
        b"\3\5\2" + history + groups

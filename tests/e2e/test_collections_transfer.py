"""Collections on the native port, and in export, import, build, inspect and stats."""

import base64
import json
import signal
import subprocess

import pytest

from programs import BIN, PATIENCE_S
from resp import Connection
from wire import Native, Refused, eventually, schema

TYPES = ["hash", "set", "list", "zset", "stream"]
READERS = {"hash": "HGETALL", "set": "SMEMBERS", "list": "LRANGE", "zset": "ZRANGE",
           "stream": "XRANGE"}
FAR_FUTURE_MS = 4102444800000
BINARY = {"base64": base64.b64encode(b"\xff\0").decode()}


def elements(kind, count, padding=0):
    words = [BINARY, "", *(f'é"\n{n}' + "x" * padding for n in range(count))][:count]
    if kind == "stream":
        return [["stream", "99999-0", "0-0", "99999"],
                *(["entry", f"{n}-0", "f", word] for n, word in enumerate(words, 1)),
                ["group", "g", "1-0", "1"], ["consumer", "g", "ann", "5"],
                ["pending", "g", "ann", "1-0", "5", "2"]]
    return words if kind in ("set", "list") else [[word, str(n)] for n, word in enumerate(words)]


def collection(kind, key, count, db=0, padding=0, **fields):
    return dict(db=db, type=kind, key=key, elements=elements(kind, count, padding), **fields)


def as_file(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def contents(text):
    """One record for each key, in an order that does not depend on the store."""
    records = []
    for line in text.splitlines():
        record = json.loads(line)
        record.pop("more", None)
        if record.pop("part", 1) > 1:
            records[-1]["elements"] += record["elements"]
        else:
            records.append(record)
    for record in records:
        if record.get("type") in ("hash", "set"):
            record["elements"].sort(key=repr)
    return sorted(records, key=lambda record: (record.get("db", 0), record["key"]))


SAMPLE = as_file([
    {"key": "before", "value": "1"}, {"key": "small hash", "value": "is replaced"},
    *(collection(kind, f"small {kind}", 3) for kind in TYPES),
    *(collection(kind, f"large {kind}", 2100, 2, expires_at_ms=FAR_FUTURE_MS) for kind in TYPES),
    collection("set", "wide", 40, padding=60_000), {"key": "after", "value": "2"}])
EXPECTED = [record for record in contents(SAMPLE) if record.get("value") != "is replaced"]


def store(daemon, text, *options, **how):
    return daemon.cli("import", "-", "--format", "jsonl", *options, stdin=text, **how)


def test_every_source_exports_what_was_imported(start_daemon, cli, tmp_path):
    daemon, other = start_daemon(), start_daemon()
    store(daemon, SAMPLE)
    daemon.cli("snapshot", "create", "all")
    daemon.cli("snapshot", "pull", "all", tmp_path / "all.snapshot")
    exported = daemon.cli("export").stdout
    assert contents(exported) == EXPECTED
    assert max(map(len, exported.splitlines())) < 100_000
    assert daemon.cli("--at", "all", "export").stdout == exported
    assert cli("--snapshot", tmp_path / "all.snapshot", "export").stdout == exported
    serving = start_daemon("--snapshot", tmp_path / "all.snapshot")
    assert serving.cli("export").stdout == exported
    assert contents(daemon.cli("export", "--match", "large s?t").stdout) == [
        record for record in EXPECTED if record["key"] == "large set"]

    store(other, as_file([collection("set", "small hash", 50, expires_at_ms=FAR_FUTURE_MS)]))
    for _ in range(2):
        store(other, exported)
    assert contents(other.cli("export").stdout) == EXPECTED


def test_build_makes_a_snapshot_that_serves_every_type(start_daemon, cli, tmp_path):
    out = tmp_path / "out" / "built"
    out.parent.mkdir()
    notes = cli("build", "-", "-o", out, stdin=SAMPLE).stderr
    assert f"wrote {len(EXPECTED)} keys" in notes
    assert list(out.parent.iterdir()) == [out]
    assert contents(cli("--snapshot", out, "export").stdout) == EXPECTED
    cli("verify", out)
    shape = cli("inspect", out).stdout.decode()
    assert f"{'keys':<18}{len(EXPECTED)}\n" in shape and "collection pages" in shape
    stats = json.loads(cli("--snapshot", out, "stats", "--json").stdout)
    assert stats["keys_estimate"] == stats["records"] - stats["page_records"] == len(EXPECTED)

    with Connection(start_daemon("--snapshot", out).redis_port) as served:
        served("SELECT", 2)
        member = 'é"\n7'
        assert served("HGET", "large hash", member) == b"9"
        assert served("SISMEMBER", "large set", member) == 1
        assert served("LINDEX", "large list", 9) == member.encode()
        assert served("ZRANK", "large zset", member) == 9
        assert served("XRANGE", "large stream", 10, 10) == [[b"10-0", [b"f", member.encode()]]]

    cli("build", "-", "-o", out, "--fingerprints", 32, stdin=as_file([collection("set", "s", 3)]))
    cli("--snapshot", out, "exists", "s")
    cli("build", "-", "-o", out, stdin='{"key":"a","value":"b"}')
    assert out.read_bytes()[8:12] == b"\1\0\0\0"


def test_interrupted_build_leaves_no_scratch_store(tmp_path):
    with subprocess.Popen([BIN / "oneseek", "build", "-", "--format", "jsonl", "-o", "out"],
                          cwd=tmp_path, stdin=subprocess.PIPE) as build:
        build.stdin.write(SAMPLE.encode())
        build.stdin.flush()
        eventually(lambda: list(tmp_path.glob("*/manifest")))
        build.terminate()
        assert build.wait(PATIENCE_S) == -signal.SIGTERM
    assert not list(tmp_path.iterdir())


def test_collection_is_exported_as_of_one_instant(daemon):
    store(daemon, as_file([collection("set", "wide", 60, padding=60_000)]))
    client, stalled = Native(daemon), Native(daemon)
    assert stalled.response(Native.request("EXPORT")).more[-1]
    pages = [client.response(Native.request("EXPORT"))]
    daemon.cli("del", "wide")
    daemon.cli("compact")
    assert "same connection" in Native(daemon).error(Native.request("EXPORT", cursor=1))
    while pages[-1].cursor:
        pages.append(client.response(Native.request("EXPORT", cursor=pages[-1].cursor)))
    assert len(pages) > 2
    assert sum(value.count(b"x") // 60_000 for page in pages for value in page.values) == 58
    daemon.stop()


def test_missing_part_is_never_passed_over(daemon, cli, tmp_path):
    parts = [dict(collection("set", "k", 3), part=n, more=n < 3) for n in (1, 2, 3)]
    path = tmp_path / "parts.jsonl"
    for kept, message in [((0, 1), 'the file ends where part 3 of "k" is due'),
                          ((0, 2), 'line 2: another row comes where part 2 of "k"'),
                          ((1, 2), "line 1: this is part 2")]:
        path.write_text(as_file(parts[at] for at in kept))
        assert message in daemon.cli("import", path, status=2).stderr
        assert message in cli("build", path, "-o", tmp_path / "out", status=2).stderr
    assert daemon.cli("count").stdout == b"0\n"
    notes = store(daemon, as_file(parts[:2]), "--skip-bad", status=2).stderr
    assert "a collection may lack some of its parts" in notes
    later = Native.request("IMPORT", key=b"gone", type="KEY_TYPE_SET", value=b"\1\1a", part=1)
    assert "NOT_FOUND" in Native(daemon).error(later)


def test_bad_elements_are_refused_and_change_nothing(daemon):
    store(daemon, '{"type":"hash","key":"k","elements":[["a", 1.50 ]]}')
    for fields, message in [('"elements":[]', "no elements"), ('"elements":"[1]"', "not an array"),
                            ('"elements":{"a":"b"}', "not an array"),
                            ('"elements":["a","b"]', "element 1 has a length of 1"),
                            ('"elements":[["a","b"],["c",null]]', "element 2 is not"),
                            ('"elements":[["a",{"base64":"!"}]]', "element 1 is not"),
                            ('"elements":[["a","b"]],"part":0', "part is"),
                            ('"elements":[["a","b"]],"db":null', "db is"),
                            ('"elements":[["a","b"]],"more":1', "more is")]:
        assert message in store(daemon, '{"db":0,"type":"hash","key":"k",%s}' % fields,
                                status=2).stderr
    client = Native(daemon)
    for value in [b"", b"\0", b"\2\1a", b"\1\1a", b"\xff" * 12]:
        request = Native.request("IMPORT", key=b"k", type="KEY_TYPE_HASH", value=value)
        assert "INVALID_ARGUMENT" in client.error(request)
    assert "UNSUPPORTED" in client.error(Native.request("IMPORT", key=b"k", type=1))
    assert daemon.cli("export").stdout == (
        b'{"db":0,"type":"hash","key":"k","elements":[["a","1.50"]]}\n')
    store(daemon, as_file([collection("hash", "k", 3, expires_at_ms=1)]))
    assert daemon.cli("count").stdout == b"0\n"


def test_native_requests_know_the_types(daemon):
    store(daemon, as_file([{"key": "s", "value": "1"},
                           *(collection(kind, kind, 200) for kind in TYPES)]))
    client, request = Native(daemon), Native.request
    page = client.response(request("SCAN"))
    assert dict(zip(page.keys, page.types)) == {
        b"s": schema().KEY_TYPE_STRING,
        **{kind.encode(): schema().KeyType.Value("KEY_TYPE_" + kind.upper().replace("Z", "SORTED_"))
           for kind in TYPES}}
    assert client(request("COUNT")) == len(TYPES) + 1
    assert "WRONG_TYPE" in client.error(request("SCAN", with_values=True))
    assert client.response(request("SCAN", with_values=True, pattern=b"s")).values == [b"1"]

    for kind in TYPES:
        key = kind.encode()
        assert f"call {READERS[kind]} KEY" in daemon.cli("get", kind, status=2).stderr
        client.send(client.get(b"s") + client.get(key) + client.get(b"s"))
        assert client.read() == b"1"
        with pytest.raises(Refused, match=f"WRONG_TYPE the key holds a {kind}"):
            client.read()
        assert client.read() == b"1"
        for refused in [client.mget([b"s", key]), request("INCREMENT", key=key, by=1),
                        request("PUT", key=key, condition="CONDITION_EQUAL"),
                        request("BATCH", writes=[dict(op="OP_DELETE", key=b"s"),
                                                 dict(op="OP_INCREMENT", key=key)])]:
            assert "WRONG_TYPE" in client.error(refused)
        assert not client.response(request("PUT", key=key, condition="CONDITION_ABSENT")).yes
        assert client.response(request("EXISTS", keys=[key])).present == [True]
        assert client.response(request("EXPIRE", key=key, ttl_ms=10**6)).yes
        assert client.response(request("TTL", key=key)).number > 0
        assert client.response(request("PERSIST", key=key)).yes
        assert client.response(request("DELETE", key=key)).yes
    assert daemon.cli("scan").stdout == b"s\n"


def test_paged_string_is_a_string_everywhere(daemon, connection):
    connection("SETRANGE", "paged", 100_000, "end")
    value = b"\0" * 100_000 + b"end"
    client = Native(daemon)
    client.send(client.get(b"paged") + client.get(b"absent") + client.mget([b"absent", b"paged"]))
    assert [client.read() for _ in range(3)] == [value, None, [b"", value]]
    page = client.response(Native.request("SCAN", with_values=True))
    assert (page.values, page.types) == ([value], [schema().KEY_TYPE_STRING])
    assert json.loads(daemon.cli("export").stdout) == {"key": "paged", "value": value.decode()}
    for edit in [("APPEND", "paged", "\0"), ("SETRANGE", "paged", 5, "ab"),
                 ("COPY", "paged", "two"), ("SETRANGE", "two", 5, "\0\0"),
                 ("BITOP", "NOT", "three", "two")]:
        assert isinstance(connection(*edit), int)
    value = connection("GET", "paged")
    daemon.stop()
    daemon.cli("verify", daemon.folder)
    client = Native(daemon.start())
    assert "NOT_AN_INTEGER" in client.error(Native.request("INCREMENT", key=b"paged"))
    assert client.response(
        Native.request("PUT", key=b"paged", condition="CONDITION_EQUAL", expected=value[:-1])
    ).yes is False
    assert client.response(
        Native.request("PUT", key=b"paged", condition="CONDITION_EQUAL", expected=value)).yes


def test_in_a_build_the_last_record_of_a_key_wins_whatever_its_size(cli, tmp_path):
    forms = [lambda key: {"key": key, "value": "text"}, lambda key: collection("list", key, 2),
             lambda key: collection("hash", key, 300),
             lambda key: collection("set", key, 2, expires_at_ms=1)]
    pairs = [[first(f"{i} {j}"), last(f"{i} {j}")]
             for i, first in enumerate(forms) for j, last in enumerate(forms)]
    told = cli("build", "-", "--format", "jsonl", "-o", tmp_path / "built",
               stdin=as_file(sum(pairs, []))).stderr
    assert "wrote 12 keys" in told
    cli("verify", tmp_path / "built")
    assert contents(cli("--snapshot", tmp_path / "built", "export").stdout) == \
        contents(as_file(last for _, last in pairs if "expires_at_ms" not in last))

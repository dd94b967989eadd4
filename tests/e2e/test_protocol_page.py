"""The client in docs/protocol.md, generated from the schema, does what that page says."""

import importlib
import re
import runpy
import struct
import subprocess
import sys

import pytest

from programs import ROOT

PAGE = (ROOT / "docs" / "protocol.md").read_text()


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    command = re.search(r"```sh\n(protoc .*)\n", PAGE)[1].replace("out=.", f"out={folder}")
    subprocess.run(command.split(), cwd=ROOT, check=True)
    (folder / "example.py").write_text(re.search(r"```python\n(.*?)```", PAGE, re.S)[1])
    sys.path.insert(0, str(folder))
    yield importlib.import_module("example")
    sys.path.remove(str(folder))


@pytest.fixture
def pb(example):
    return example.pb


@pytest.fixture
def client(example, daemon):
    return example.Client("127.0.0.1", daemon.port)


def test_example_runs(example, daemon, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["example.py", str(daemon.port)])
    runpy.run_path(example.__file__, run_name="__main__")
    assert capsys.readouterr().out == "blue\n"
    assert 0 < int(daemon.cli("ttl", "colour").stdout) <= 90


def test_bytes_on_the_page_are_the_bytes_on_the_wire(client, pb):
    get, found, absent = map(bytes.fromhex, re.findall(r"^00 00 (?:\w\w  ?)+", PAGE, re.M))
    client.socket.sendall(get)
    assert client.read(len(absent)) == absent
    client.call(op=pb.OP_PUT, key=b"k", value=b"v")
    client.socket.sendall(get)
    assert client.read(len(found)) == found


def test_errors_keep_their_place_in_a_pipeline(client, pb):
    client.send(op=pb.OP_INCREMENT, key=b"n", by=-2)
    client.send(op=99)
    client.send(op=pb.OP_PUT, key=b"n", condition=99)
    client.socket.sendall(b"\0\0\0\2\x12\x05")
    client.send(op=pb.OP_GET, key=b"k" * 65537)
    client.send(op=pb.OP_GET, key=b"n")
    responses = [client.receive() for _ in range(6)]
    assert [response.status for response in responses] == [
        pb.STATUS_OK, pb.STATUS_UNSUPPORTED, pb.STATUS_UNSUPPORTED, pb.STATUS_INVALID_ARGUMENT,
        pb.STATUS_LIMIT_EXCEEDED, pb.STATUS_OK]
    assert responses[-1].value == b"-2"


def test_frame_past_the_limit_ends_the_connection(client, pb):
    client.socket.sendall(struct.pack(">I", (144 << 20) + 1))
    assert client.receive().status == pb.STATUS_LIMIT_EXCEEDED
    with pytest.raises(ConnectionError):
        client.receive()


def test_cursor_of_the_live_data_holds_on_any_connection(example, daemon, client, pb):
    keys = [b"%d" % number for number in range(100)]
    assert client.call(op=pb.OP_BATCH, writes=[dict(op=pb.OP_PUT, key=key) for key in keys]).yes
    pages = [client.call(op=pb.OP_SCAN, limit=10)]
    while pages[-1].cursor:
        other = example.Client("127.0.0.1", daemon.port)
        pages.append(other.call(op=pb.OP_SCAN, limit=10, cursor=pages[-1].cursor))
    assert len(pages) > 1
    assert sorted(key for page in pages for key in page.keys) == sorted(keys)

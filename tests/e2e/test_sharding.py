"""Several daemons behind twemproxy, with the config that we ship."""

import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import programs
import wire
from wire import Redis

TWEMPROXY = programs.ROOT / "packaging" / "twemproxy"
NUTCRACKER = shutil.which("nutcracker") or "/usr/sbin/nutcracker"
WORDS = Path("/usr/share/dict/american-english-insane")
ROUND = 2000


class Proxy:
    """`wire.Redis(proxy)` connects to it."""

    def __init__(self, config_file, shards, password):
        self.held = [programs.hold_port(), programs.hold_port()]
        port, stats_port = (held.getsockname()[1] for held in self.held)
        self.ports = {"redis": port}
        config = (TWEMPROXY / "twemproxy.yml").read_text().split("    - shard1")[0]
        config = config.replace("0.0.0.0:6379", f"127.0.0.1:{port}")
        if password:
            config = config.replace("#redis_auth: PASSWORD", f"redis_auth: {password}")
        config_file.write_text(config + "".join(
            f"    - 127.0.0.1:{shard.redis_port}:1 shard{number}\n"
            for number, shard in enumerate(shards, 1)))
        self.process = subprocess.Popen(
            [NUTCRACKER, f"--conf-file={config_file}", f"--output={config_file}.log",
             f"--pid-file={config_file}.pid", "--stats-addr=127.0.0.1",
             f"--stats-port={stats_port}"])

    def listens(self):
        assert self.process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.ports["redis"])) == 0

    def stop(self):
        self.process.kill()
        self.process.wait()
        for held in self.held:
            held.close()


@pytest.fixture
def start_cluster(start_daemon, tmp_path):
    proxies = []

    def start(count, password=""):
        shards = [start_daemon(env={"ONESEEK_PASSWORD": password}) for _ in range(count)]
        proxies.append(Proxy(tmp_path / f"twemproxy{len(proxies)}.yml", shards, password))
        wire.eventually(proxies[-1].listens)
        return shards, proxies[-1]

    yield start
    for proxy in proxies:
        proxy.stop()


def rounds(keys):
    return (keys[at:at + ROUND] for at in range(0, len(keys), ROUND))


def store(client, records):
    for keys in rounds(list(records)):
        client(Redis.request(b"MSET", *(word for key in keys for word in (key, records[key]))))


def check(client, records):
    for keys in rounds(list(records)):
        assert client(Redis.mget(keys)) == [records[key] for key in keys]


def test_word_list_outlasts_a_killed_shard(start_cluster):
    words = WORDS.read_bytes().splitlines()[::20 if programs.SANITIZED else 1]
    records = {word: b"%d" % number for number, word in enumerate(words)}
    shards, proxy = start_cluster(3)
    client = Redis(proxy)
    store(client, records)
    check(client, records)
    counts = [int(shard.cli("count").stdout) for shard in shards]
    assert sum(counts) == len(records) and min(counts) > 0.32 * len(records)

    lost = shards[1].cli("scan").stdout.splitlines()
    shards[1].kill()
    kept = sorted(records.keys() - lost)
    check(client, {key: records[key] for key in kept})
    client(Redis.set(kept[0], b"changed"))
    records[kept[0]] = b"changed"
    # However often they fail, the dead shard's keys never seem absent and never move.
    for key in lost[:10]:
        assert client.error(Redis.get(key)) == "ERR Connection refused"
        assert client.error(Redis.set(key, b"stray")) == "ERR Connection refused"
    assert Redis(proxy).error(Redis.mget([kept[0], lost[0]])).startswith("ERR")

    shards[1].start()
    check(client, records)
    assert [int(shard.cli("count").stdout) for shard in shards] == counts


def test_export_and_import_change_the_number_of_shards(start_cluster, tmp_path):
    odd_keys = [b"", b"\xff\x00\r\n", "é".encode(), b"{}a", b"{a", b"a}{b}", b"{{a}}", b"{}{a}"]
    keys = [b"%s%d" % (stem, n) for stem in odd_keys for n in range(100)] + odd_keys
    records = {key: key[::-1] for key in keys}
    old_shards, old_proxy = start_cluster(3)
    client = Redis(old_proxy)
    store(client, records)
    assert client(Redis.request(b"PEXPIREAT", b"7", b"4102444800000")) == 1

    exported = b"".join(shard.cli("export").stdout for shard in old_shards)
    subprocess.run([sys.executable, TWEMPROXY / "split.py", "4", tmp_path / "parts"],
                   input=exported, check=True)
    new_shards, new_proxy = start_cluster(4)
    for number, shard in enumerate(new_shards, 1):
        shard.cli("import", tmp_path / "parts" / f"shard{number}.jsonl")

    client = Redis(new_proxy)
    check(client, records)
    assert client(Redis.request(b"TTL", b"7")) > 0
    assert sum(int(shard.cli("count").stdout) for shard in new_shards) == len(records)


def test_split_names_a_bad_line_and_overwrites_nothing(tmp_path):
    def complaint():
        done = subprocess.run([sys.executable, TWEMPROXY / "split.py", "2", tmp_path / "parts"],
                              input='{"key":"a"}\n{"ke', capture_output=True, text=True)
        assert done.returncode == 1
        return done.stderr

    assert "line 2" in complaint()
    assert "exists" in complaint()


def test_one_password_guards_the_proxy_and_the_shards(start_cluster):
    _, proxy = start_cluster(2, "sesame")
    client = Redis(proxy)
    assert client.error(Redis.get(b"a")).startswith("NOAUTH")
    client(Redis.auth(b"sesame"))
    records = {b"%d" % n: b"v" for n in range(20)}
    store(client, records)
    check(client, records)


def test_docs_list_the_commands_that_pass(start_cluster):
    (shard,), proxy = start_cluster(1)
    passing = set()
    for name, arity, *_ in Redis(shard)(Redis.request(b"COMMAND")):
        client = Redis(proxy)
        takes_host = name in (b"replicaof", b"slaveof")
        words = [b"NO", b"ONE"] if takes_host else [b"1"] * (abs(arity) - 1)
        try:
            client(Redis.request(name, *words))
        except wire.Refused:
            pass
        except ConnectionError:
            continue
        finally:
            client.close()
        passing.add(name.decode().upper())
    page = (programs.ROOT / "docs" / "scaling.md").read_text()
    table = page.split("| Commands |")[1].split("| Any other")[0]
    assert set(re.findall(r"`([A-Z]+)`", table)) == passing

"""The servers under test, each on loopback and on the server's core."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Self

import redis

import measures
from rig import PATIENCE_S, PIPELINE, Command, Failure, Rig, end, launch, require

HOST = "127.0.0.1"
FIRST_KEY = "key:000000000000"


def free_ports(count: int) -> list[int]:
    probes = [socket.create_server((HOST, 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports


def newer_peer(program: str, version: str = "") -> str:
    """A server that Debian 12 does not have: the first on PATH that shows `version`."""
    for folder in os.get_exec_path():
        path = shutil.which(program, path=folder)
        if path and version in subprocess.run([path, "--version"], capture_output=True,
                                              text=True).stdout:
            return path
    raise Failure(f"there is no {program} {version}; run `micromamba create -p DIR -c conda-forge "
                  f"{program}` with a new DIR, and add DIR/bin to the end of PATH")


class Server(ABC):
    """Runs inside a `with` block, whose end deletes its files."""

    name: str
    process: subprocess.Popen[bytes]

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.home = Path(tempfile.mkdtemp(dir=rig.scratch))
        self.folder = self.home / "data"
        self.folder.mkdir()
        self.port, self.native_port = free_ports(2)

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        shutil.rmtree(self.home)

    @abstractmethod
    def command(self) -> Command:
        """What starts it."""

    def answers(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0

    def settle(self) -> None:
        """Waits until the work that writes have left behind is done."""

    def preload(self) -> None:
        """Puts the files that it serves from into the page cache."""

    def start(self) -> float:
        """Returns the seconds until its first answer."""
        began = time.monotonic()
        with (self.home / "log").open("wb") as log:
            self.process = launch(self.command(), [self.rig.server_core], log)
        self.wait_until(self.answers)
        return time.monotonic() - began

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait(PATIENCE_S)

    def kill(self) -> None:
        if hasattr(self, "process"):
            end(self.process)

    def wait_until(self, holds: Callable[[], bool]) -> None:
        """Asks ever less often, so that asking costs little and overshoots by 1% at most."""
        began = time.monotonic()
        while not holds():
            waited_s = time.monotonic() - began
            require(self.process.poll() is None and waited_s < PATIENCE_S,
                    f"{self.name} has ended or hangs: {(self.home / 'log').read_text()[-2000:]}")
            time.sleep(max(0.001, waited_s / 100))

    def anonymous_mb(self) -> float:
        return measures.anonymous_bytes(self.process.pid) / measures.MB


class DurableServer(Server):
    """Keeps a log, and speaks Redis's protocol on `port`."""

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.sync = "always"
        self.client = redis.Redis(HOST, self.port, socket_timeout=PATIENCE_S)

    def answers(self) -> bool:
        try:
            self.client.get(FIRST_KEY)
        except redis.ConnectionError:  # Redis's LOADING is one too.
            return False
        return True

    def set_sync(self, mode: str) -> None:
        """`always` or `everysec`."""
        if mode != self.sync:
            self.stop()
            self.sync = mode
            self.start()


class Oneseek(DurableServer):
    name = "oneseek"
    IDLE_AFTER_S = 5  # Then the engine flushes and merges what it has put off.

    def __init__(self, rig: Rig, snapshot: Path | None = None, flags: Command = ()) -> None:
        super().__init__(rig)
        self.flags = flags
        self.prefix: Command = ()
        self.source = ["--snapshot", snapshot] if snapshot else ["--dir", self.folder]
        self.address = f"{HOST}:{self.native_port}"

    def command(self) -> Command:
        return [*self.prefix, self.rig.bin / "oneseekd", *self.source, "--listen", self.address,
                "--threads", 1, "--redis-listen", f"{HOST}:{self.port}", "--sync", self.sync,
                *self.flags]

    def cli(self, *words: object) -> str:
        return self.rig.run(self.rig.bin / "oneseek", "-s", self.address, *words)

    def stats(self) -> dict[str, int]:
        return json.loads(self.cli("stats", "--json"))

    def settle(self) -> None:
        def quiet() -> bool:
            before = self.stats()
            time.sleep(0.7)
            after = self.stats()
            return all(before[name] == after[name] for name in ("flushes", "table_bytes_written")) \
                and before["merge_backlog_bytes"] == after["merge_backlog_bytes"] == 0

        time.sleep(self.IDLE_AFTER_S + 0.5)
        self.wait_until(quiet)

    def preload(self) -> None:
        measures.preload(self.folder.glob("*.table"))


class Redis(DurableServer):
    name = "Redis 7"

    def program(self) -> str:
        return "redis-server"

    def command(self) -> Command:
        return [self.program(), "--bind", HOST, "--port", self.port, "--dir", self.folder,
                "--save", "", "--appendonly", "yes", "--appendfsync", self.sync]

    def set_sync(self, mode: str) -> None:
        self.sync = mode
        self.client.config_set("appendfsync", mode)

    def rewriting(self) -> bool:
        state = self.client.info("persistence")
        return bool(state["aof_rewrite_in_progress"] or state["aof_rewrite_scheduled"])

    def settle(self) -> None:
        time.sleep(0.2)  # It decides ten times a second whether a rewrite is due.
        self.wait_until(lambda: not self.rewriting())


class Redis8(Redis):
    name = "Redis 8"

    def program(self) -> str:
        return newer_peer("redis-server", "Redis server v=8")


class Valkey(Redis):
    name = "Valkey"

    def program(self) -> str:
        return newer_peer("valkey-server")


class Kvrocks(DurableServer):
    name = "Kvrocks"
    block_cache_mib = 4096  # Its default.

    def command(self) -> Command:
        return [newer_peer("kvrocks"), "--bind", HOST, "--port", self.port, "--dir", self.folder,
                "--workers", 8, "--rocksdb.block_size", 4096, "--rocksdb.compression", "no",
                "--rocksdb.block_cache_size", self.block_cache_mib,
                "--rocksdb.write_options.sync", "yes" if self.sync == "always" else "no"]

    def settle(self) -> None:
        def quiet() -> bool:
            before = measures.cpu_seconds(self.process.pid)
            time.sleep(0.5)
            return measures.cpu_seconds(self.process.pid) - before < 0.05

        self.wait_until(quiet)


class Memcached(Server):
    name = "memcached"

    def command(self) -> Command:
        room_mb = 64 + 3 * self.rig.raw_bytes // 2**20
        # It refuses to run as root unless it is told to, and ignores --user otherwise.
        return ["memcached", "--listen", HOST, "--port", self.port, "--threads", 1,
                "--memory-limit", room_mb, "--disable-evictions", "--user", "root",
                "--max-reqs-per-event", 2 * PIPELINE]


class Relay(Server):
    """Stands for a slow oneseek."""

    name = "the relay"

    def __init__(self, server: Oneseek, delay_s: float) -> None:
        super().__init__(server.rig)
        self.server, self.delay_s = server, delay_s
        self.address = f"{HOST}:{self.port}"

    def command(self) -> Command:
        return [sys.executable, Path(__file__).with_name("relay.py"), self.port,
                self.server.native_port, self.delay_s]

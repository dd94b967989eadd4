"""Runs the real binaries, from the folder in ONESEEK_TEST_BIN or else from build/bin."""

import os
import re
import signal
import socket
import subprocess
import threading
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("ONESEEK_TEST_BIN", ROOT / "build" / "bin"))
SANITIZED = bool(os.environ.get("ONESEEK_TEST_SANITIZE"))
PATIENCE_S = int(os.environ.get("ONESEEK_TEST_PATIENCE_S", 360 if SANITIZED else 120))


def environment(extra=None):
    """This process's environment, without the settings that the programs would read."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("ONESEEK_")}
    return kept | {name: str(value) for name, value in (extra or {}).items()}


def run(program, *args, stdin=b"", env=None, status=0, cwd=None):
    """Runs a program to its end and checks its exit status, unless `status` is None.

    The result's `stdout` is bytes and its `stderr` is text.
    """
    words = [arg if isinstance(arg, bytes) else str(arg) for arg in args]
    done = subprocess.run([BIN / program, *words], capture_output=True, cwd=cwd,
                          input=stdin.encode() if isinstance(stdin, str) else stdin,
                          env=environment(env), timeout=PATIENCE_S)
    done.stderr = done.stderr.decode(errors="replace")
    assert status in (None, done.returncode), f"exit status {done.returncode}: {done.stderr}"
    return done


def cli(*args, **options):
    """Runs `oneseek`, with the options of `run`."""
    return run("oneseek", *args, **options)


def hold_port():
    """A socket that keeps a free port from every other test for as long as it is open.

    It does not listen, so a server that sets SO_REUSEADDR can, and without one a client is refused.
    """
    held = socket.socket()
    held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    held.bind(("127.0.0.1", 0))
    return held


class Daemon:
    """An oneseekd with `port`, `redis_port` and `metrics_port`, which a restart keeps.

    With `bare`, it gets no flags but those given. `prefix` is a command to run it under.
    """

    LISTENER_FLAGS = ["--listen", "--redis-listen", "--metrics-listen"]

    def __init__(self, folder, *flags, env=None, bare=False, prefix=()):
        self.folder = Path(folder)
        self.flags = [str(flag) for flag in flags]
        self.env, self.bare, self.prefix = env, bare, list(prefix)
        self.ports = {}
        self.process = None
        self._held = {flag: hold_port() for flag in self.LISTENER_FLAGS}

    def __del__(self):
        for held in self._held.values():
            held.close()

    port = property(lambda self: self.ports["native"])
    redis_port = property(lambda self: self.ports["redis"])
    metrics_port = property(lambda self: self.ports["metrics"])
    address = property(lambda self: f"127.0.0.1:{self.port}")
    log = property(lambda self: "".join(self._lines))

    def launch(self):
        """Starts the process, and does not wait for it to serve."""
        defaults = {flag: "%s:%d" % held.getsockname() for flag, held in self._held.items()}
        defaults["--threads"] = "2"
        if "--snapshot" not in self.flags:
            defaults["--dir"] = str(self.folder)
        added = [word for flag, value in defaults.items() for word in (flag, value)
                 if not self.bare and flag not in self.flags]
        self._lines, self._ended, self._changed = [], False, threading.Condition()
        self.process = subprocess.Popen(
            [*self.prefix, BIN / "oneseekd", *added, *self.flags], env=environment(self.env),
            stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace")
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()

    def start(self):
        self.launch()
        self.wait_for_log(r" ready\b")
        found = re.findall(r"listening on \S+:(\d+) \((\w+)", self.log)
        self.ports = {name: int(port) for port, name in found}
        return self

    def _read_log(self):
        with self.process.stderr as lines:
            for line in lines:
                with self._changed:
                    self._lines.append(line)
                    self._changed.notify_all()
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def wait_for_log(self, pattern, count=1):
        """Waits until this run's log has `count` matches."""
        def found():
            return len(re.findall(pattern, self.log)) >= count
        with self._changed:
            self._changed.wait_for(lambda: self._ended or found(), PATIENCE_S)
            assert found(), f"no {pattern!r} in the log:\n{self.log}"

    def wait(self):
        """Waits for the process to end, and returns its exit status."""
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            self._reader.join()
            self.process = None

    def stop(self):
        """A clean shutdown, which must succeed."""
        self.process.send_signal(signal.SIGTERM)
        assert self.wait() == 0, self.log

    def kill(self):
        """kill -9."""
        self.process.kill()
        self.wait()

    def restart(self):
        """kill -9, and start again."""
        self.kill()
        return self.start()

    def cli(self, *args, **options):
        return cli("-s", self.address, *args, **options)

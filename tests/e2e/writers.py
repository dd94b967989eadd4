"""Clients that push rising numbers onto a list through a failover, and know what must be there."""

import contextlib
import subprocess
import threading
import time

import redis.backoff
import redis.retry
import redis.sentinel

from hosts import Loopback
from programs import BIN, environment
from replicas import await_true, sentinel_url

MOST_WRITES = 2_000_000


class Writer:
    """Writes on a thread of its own while it is entered.

    `pusher` is a context that gives a function from a key's next number to "acknowledged",
    "refused" or "unknown".
    """

    def __init__(self, key, pusher):
        self.key = key
        self.outcomes, self.acknowledged_at = [], []
        self._pusher, self._failure = pusher, None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._write, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        if self._failure:
            raise self._failure

    def _write(self):
        try:
            with self._pusher as push:
                while len(self.outcomes) < MOST_WRITES and not self._stopping.wait(0.001):
                    self.outcomes.append(push(len(self.outcomes)))
                    if self.outcomes[-1] == "acknowledged":
                        self.acknowledged_at.append(time.monotonic())
                    else:
                        self._stopping.wait(0.02)
        except Exception as failure:
            self._failure = failure

    def await_progress(self):
        wanted = len(self.acknowledged_at) + 50
        await_true(lambda: len(self.acknowledged_at) >= wanted or not self._thread.is_alive())
        assert self._thread.is_alive(), self._failure

    def longest_pause_s(self, since):
        times = self.acknowledged_at[:]
        return max(later - earlier for earlier, later in zip(times, times[1:]) if later > since)

    def check(self, port):
        """The list has every acknowledged number, no refused one, and none twice."""
        stored = [int(number) for number in port("LRANGE", self.key, 0, -1)]
        kept = set(stored)
        assert len(stored) == len(kept), "a write was repeated"
        assert [(number, outcome) for number, outcome in enumerate(self.outcomes)
                if outcome == ("refused" if number in kept else "acknowledged")] == []


def library_writer(key, sentinels, name, host=Loopback(), password=""):
    """Through the C++ client library."""
    @contextlib.contextmanager
    def pusher():
        command = [*host.prefix, BIN / "client_appender", sentinel_url(sentinels, name), key]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                              env=environment({"ONESEEK_PASSWORD": password})) as appender:
            def push(number):
                print(number, file=appender.stdin, flush=True)
                return appender.stdout.readline().split()[0]
            yield push
        assert appender.returncode == 0
    return Writer(key, pusher())


def redis_py_writer(key, sentinels, name):
    finder = redis.sentinel.Sentinel([(sentinel.host, sentinel.port) for sentinel in sentinels],
                                     socket_timeout=1)
    # Later releases of redis-py would send a write again by themselves.
    primary = finder.master_for(name, retry=redis.retry.Retry(redis.backoff.NoBackoff(), 0))

    def push(number):
        try:
            primary.rpush(key, number)
            return "acknowledged"
        except redis.RedisError:
            return "unknown"
    return Writer(key, contextlib.nullcontext(push))


def plain_writer(key, port):
    """Through one Redis port, with a new connection for each write."""
    def push(number):
        with contextlib.suppress(OSError):
            if isinstance(port("RPUSH", key, number), int):
                return "acknowledged"
        return "unknown"
    return Writer(key, contextlib.nullcontext(push))

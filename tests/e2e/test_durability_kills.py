"""kill -9 under writes. ONESEEK_TEST_KILLS and ONESEEK_TEST_SEED set a longer or another run."""

import contextlib
import itertools
import os
import random
import signal
import threading

import pytest
import redis

import failing_disk
import programs

KILLS = int(os.environ.get("ONESEEK_TEST_KILLS", 16))
SEED = int(os.environ.get("ONESEEK_TEST_SEED", 1))
WRITERS = 12
SLOTS = 101


def connect(daemon):
    return redis.Redis("127.0.0.1", daemon.redis_port, socket_timeout=programs.PATIENCE_S)


class Writer:
    """Its nth transaction counts itself, and overwrites or deletes one of its slots.

    So its counter alone says what every one of its slots must hold.
    """

    def __init__(self, name):
        self.name, self.acknowledged, self.failure = name, 0, None

    def slot(self, n):
        return f"{self.name}:{n % SLOTS}"

    @staticmethod
    def value(n):
        return None if n <= 0 or n % 7 == 0 else b"%d," % n * (n % 5 * 150)

    def write_until_killed(self, daemon, progress):
        client = connect(daemon)
        try:
            while True:
                n = self.acknowledged + 1
                transaction = client.pipeline().incr(self.name)
                if self.value(n) is None:
                    transaction.delete(self.slot(n))
                else:
                    transaction.set(self.slot(n), self.value(n))
                assert transaction.execute()[0] == n
                self.acknowledged = n
                progress.release()
        except (redis.ConnectionError, OSError):
            pass
        except Exception as failure:
            self.failure = failure

    def check(self, client):
        """Returns how many keys it has."""
        assert self.failure is None
        count = int(client.get(self.name) or 0)
        assert count in (self.acknowledged, self.acknowledged + 1)
        newest = range(count - SLOTS + 1, count + 1)
        values = [self.value(n) for n in newest]
        assert client.mget([self.slot(n) for n in newest]) == values
        self.acknowledged = count
        return (count > 0) + sum(value is not None for value in values)


def check_all(daemon, writers):
    keys = sum(writer.check(connect(daemon)) for writer in writers)
    assert int(daemon.cli("count").stdout) == keys


@contextlib.contextmanager
def writing(daemon, writers):
    """Within it the daemon must be killed. It gives a semaphore that counts acknowledgements."""
    progress = threading.Semaphore(0)
    threads = [threading.Thread(target=writer.write_until_killed, args=(daemon, progress))
               for writer in writers]
    for thread in threads:
        thread.start()
    try:
        yield progress
    finally:
        daemon.process.kill()
        status = daemon.wait()
        for thread in threads:
            thread.join()
    assert status == -signal.SIGKILL, daemon.log


def kill_among_writes(daemon, writers, dice, disk):
    daemon.env = None
    check_all(daemon.start(), writers)
    with writing(daemon, writers) as progress:
        for _ in range(dice.randint(1, 600)):
            assert progress.acquire(timeout=programs.PATIENCE_S)


def kill_in_a_merge(daemon, writers, dice, disk):
    """Each step of a merge takes two fsyncs, and so does each flush that comes between them."""
    daemon.env = failing_disk.environment(disk)
    check_all(daemon.start(), writers)
    with writing(daemon, writers):
        failing_disk.kill_at_fsync(disk, dice.randint(1, 20))
        while daemon.cli("compact", status=None).returncode == 0:
            pass
        assert daemon.process.wait(programs.PATIENCE_S) == -signal.SIGKILL


def kill_in_a_start(daemon, writers, dice, disk):
    """A start takes at least six fsyncs, up to the end of its checkpoint."""
    daemon.env = failing_disk.environment(disk)
    failing_disk.kill_at_fsync(disk, dice.randint(1, 6))
    daemon.launch()
    assert daemon.wait() == -signal.SIGKILL, daemon.log


@pytest.mark.parametrize("sync", ["always", "everysec"])
def test_no_kill_loses_an_acknowledged_write_or_half_a_transaction(start_daemon, tmp_path, sync):
    dice = random.Random(f"{SEED} {sync}")
    writers = [Writer(f"writer{number}") for number in range(WRITERS)]
    daemon = start_daemon("--sync", sync, "--memory", "256KiB")
    daemon.stop()
    ways = itertools.cycle([kill_among_writes, kill_in_a_merge, kill_among_writes, kill_in_a_start])
    for kill in itertools.islice(ways, KILLS // 2):
        kill(daemon, writers, dice, tmp_path)
        (tmp_path / "kill-at-fsync").unlink(missing_ok=True)

    programs.cli("verify", daemon.folder)
    daemon.env = None
    check_all(daemon.start(), writers)

"""Primaries and replicas on loopback, with no Sentinel."""

import contextlib
import signal

from following import link_of
from replicas import Port, await_replicas
from resp import Connection
from wire import eventually


def address_of(daemon):
    return f"127.0.0.1:{daemon.redis_port}"


def ask(daemon, *command):
    with Connection(daemon.redis_port) as connection:
        return connection(*command)


def await_all(*daemons):
    """Waits until one of them is the primary, and the others have all its writes."""
    await_replicas([Port("127.0.0.1", daemon.redis_port) for daemon in daemons], caught_up=True)


def start_set(start_daemon, replicas, *flags, **options):
    """The primary and then its replicas, all with the same flags."""
    primary = start_daemon(*flags, **options)
    daemons = [primary] + [start_daemon(*flags, "--replica-of", address_of(primary), **options)
                           for _ in range(replicas)]
    await_all(*daemons)
    return daemons


def await_in_step(primary, count):
    eventually(lambda: link_of(primary)["min_slaves_good_slaves"] == str(count))


def copies_made(primary):
    """Since its last start."""
    return primary.log.count("copying all data")


@contextlib.contextmanager
def paused(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        # Its threads stop one by one.
        with open(f"/proc/{daemon.process.pid}/stat") as status:
            eventually(lambda: status.seek(0) == 0 and status.read().rsplit(")", 1)[1][1] == "T")
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)

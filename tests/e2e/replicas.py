"""What the tests of failover share: Redis ports on any host, Sentinels, and what to wait for."""

import contextlib
import subprocess
import time
from typing import NamedTuple

from hosts import Loopback
from programs import PATIENCE_S, hold_port
from resp import OK, Connection


class Port(NamedTuple):
    """A Redis port, as it is reached from the host `origin`."""

    host: str
    port: int
    origin: object = Loopback()
    password: str = ""

    address = property(lambda self: f"{self.host}:{self.port}")

    def dial(self):
        with self.origin.new_socket() as opened:
            opened.settimeout(PATIENCE_S)
            opened.connect((self.host, self.port))
            return opened.dup()

    @contextlib.contextmanager
    def connect(self):
        with Connection(self.dial()) as connection:
            assert not self.password or connection("AUTH", self.password) == OK
            yield connection

    def __call__(self, *command):
        with self.connect() as connection:
            return connection(*command)

    def replication(self):
        with self.connect() as connection:
            return connection.info("replication")


def await_true(question):
    """Polls until `question` gives something true, and returns that. Servers may be down meanwhile.

    A failed assertion counts as a no, and is raised once the patience is over.
    """
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            answer = question()
            assert answer, f"still not so after {PATIENCE_S} s"
            return answer
        except (AssertionError, OSError):
            if time.monotonic() > deadline:
                raise
        time.sleep(0.05)


def await_replicas(nodes, caught_up=False):
    """Waits until one of these ports is the primary and all others follow it, and returns it."""
    def primary():
        reports = {node: node.replication() for node in nodes}
        primaries = [node for node in nodes if reports[node]["role"] == "master"]
        assert len(primaries) == 1, reports
        lead = reports.pop(primaries[0])
        assert int(lead["min_slaves_good_slaves"]) == len(reports), lead
        for report in reports.values():
            assert report["master_link_status"] == "up", report
            assert f"{report['master_host']}:{report['master_port']}" == primaries[0].address
            assert not caught_up or report["slave_repl_offset"] == lead["master_repl_offset"]
        return primaries[0]
    return await_true(primary)


def _fields(reply):
    return {name.decode(): value.decode() for name, value in zip(reply[::2], reply[1::2])}


def named_primary(sentinel, name):
    return b":".join(sentinel("SENTINEL", "get-master-addr-by-name", name)).decode()


def await_watch(sentinels, name, nodes):
    """Waits until the Sentinels could replace the primary of these nodes, and returns it."""
    def primary():
        lead = await_replicas(nodes)
        for sentinel in sentinels:
            assert named_primary(sentinel, name) == lead.address
            assert _fields(sentinel("SENTINEL", "master", name))["flags"] == "master"
            peers = map(_fields, sentinel("SENTINEL", "sentinels", name))
            assert [peer["flags"] for peer in peers] == ["sentinel"] * (len(sentinels) - 1)
            replicas = map(_fields, sentinel("SENTINEL", "replicas", name))
            assert [(replica["flags"], replica["master-link-status"])
                    for replica in replicas] == [("slave", "ok")] * (len(nodes) - 1)
        return lead
    return await_true(primary)


def hurry(sentinel):
    """Has a Sentinel find servers, and demote a former primary, in 2 s and not in 10 or 20."""
    periods = ["INFO-PERIOD", 500, "PUBLISH-PERIOD", 500]
    await_true(lambda: sentinel("SENTINEL", "DEBUG", *periods) == OK)


def sentinel_url(sentinels, name):
    return f"sentinel://{','.join(sentinel.address for sentinel in sentinels)}/{name}"


@contextlib.contextmanager
def running_sentinel(folder, primary, host=Loopback(), settings=()):
    """Debian's Sentinel, which monitors `primary` as "main". It gives its port on `host`."""
    folder.mkdir()
    with hold_port() as held:
        port = held.getsockname()[1]
        (folder / "sentinel.conf").write_text("\n".join([
            f"bind {host.address}", f"port {port}", "logfile log",
            f"sentinel monitor main {primary.host} {primary.port} 2",
            "sentinel down-after-milliseconds main 1000", "sentinel failover-timeout main 3000",
            *(setting.format(port=port) for setting in settings), ""]))
        with subprocess.Popen([*host.prefix, "redis-server", "sentinel.conf", "--sentinel"],
                              cwd=folder) as process:
            try:
                yield Port(host.address, port, host)
            finally:
                process.kill()
                process.wait()
                print((folder / "log").read_text()[-6000:])

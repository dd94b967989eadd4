"""`replicate` and `promote` between two oneseeks."""

import shutil

import pytest

from following import await_state
from replicas import Port, await_replicas


def port_of(daemon):
    return Port("127.0.0.1", daemon.redis_port)


def status_of(daemon, status=0):
    rows = daemon.cli("replicate", "--status", status=status).stdout.decode().splitlines()
    return dict(row.split(maxsplit=1) for row in rows)


def follow(replica, primary, *flags):
    replica.cli("replicate", port_of(primary).address, *flags)
    await_replicas([port_of(replica), port_of(primary)], caught_up=True)


@pytest.fixture
def replica(start_daemon, daemon):
    daemon.cli("set", "colour", "blue")
    started = start_daemon()
    follow(started, daemon)
    return started


def test_status_shows_each_side_of_the_link(daemon, replica):
    assert replica.cli("get", "colour").stdout == b"blue"
    assert status_of(daemon)["replica"].startswith(
        f"{port_of(replica).address} following; lag 0 records")
    status = status_of(replica)
    assert status["role"] == f"replica of {port_of(daemon).address}"
    assert status["state"] == "following"
    assert status["lag"].startswith("0 records")


def test_status_is_no_while_writes_lack_replicas(start_daemon):
    primary = start_daemon("--min-replicas", 1)
    assert status_of(primary, status=1)["writes"] == "refused; replicas in step: 0, needed: 1"
    assert "too few replicas" in primary.cli("set", "colour", "blue", status=2).stderr
    follow(start_daemon("--min-replicas", 1), primary)
    assert status_of(primary)["writes"] == "accepted; replicas in step: 1, needed: 1"


def test_roles_are_swapped(daemon, replica):
    daemon.stop()
    await_state(replica, "connecting")
    assert "was down" in replica.cli("promote").stderr
    replica.cli("set", "colour", "green")
    daemon.start()
    assert "--yes" in daemon.cli("replicate", port_of(replica).address, status=2).stderr
    follow(daemon, replica, "--yes")
    assert daemon.cli("get", "colour").stdout == b"green"


def test_server_that_cannot_be_a_primary_is_reported_and_the_role_is_kept(start_daemon, replica):
    third = start_daemon()
    for wrong in (replica, third):
        said = third.cli("replicate", port_of(wrong).address, "--yes", status=2).stderr
        assert "keeps its earlier role" in said
        third.cli("set", "colour", "red")


@pytest.fixture
def refusing(daemon, replica):
    """The replica, once its primary has come back empty."""
    daemon.kill()
    shutil.rmtree(daemon.folder)
    daemon.start()
    await_state(replica, "refusing")
    return replica


def test_promoting_a_refusing_replica_keeps_its_data(daemon, refusing):
    assert "promote" in status_of(refusing, status=1)["error"]
    assert "is still a primary" in refusing.cli("promote").stderr
    follow(daemon, refusing)
    assert daemon.cli("get", "colour").stdout == b"blue"


def test_refusing_replica_takes_the_other_data_only_with_yes(daemon, refusing):
    assert "--yes" in refusing.cli("replicate", port_of(daemon).address, status=2).stderr
    assert refusing.cli("get", "colour").stdout == b"blue"
    follow(refusing, daemon, "--yes")
    refusing.cli("get", "colour", status=1)

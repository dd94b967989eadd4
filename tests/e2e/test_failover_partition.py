"""A primary that is cut off from its replicas acknowledges nothing, and ends equal to them."""

import pytest

from following import contents
from hosts import Network
from programs import SANITIZED
from replicas import Port, await_replicas, await_watch, hurry, running_sentinel
from resp import NULL, OK
from writers import library_writer


@pytest.fixture
def network():
    with Network("10.74.35.0/24") as made:
        yield made


@pytest.fixture
def nodes(network, start_daemon):
    """The daemons by their Redis ports, with the primary first, each seen from its own host."""
    daemons = {}
    for number in (11, 12, 13):
        host = network.add_host(f"10.74.35.{number}")
        role = ["--replica-of", next(iter(daemons)).address] if daemons else []
        daemons[Port(host.address, 6379, host)] = start_daemon(
            "--listen", "0.0.0.0:7433", "--redis-listen", "0.0.0.0:6379", "--no-auth",
            "--min-replicas", 1, *role, prefix=host.prefix)
    assert await_replicas(daemons)("SET", "before", "kept") == OK
    return daemons


def assert_acknowledges_nothing(primary):
    with primary.connect() as writer:
        writer.send([["SET", "lonely", "unconfirmed"]])
        assert primary("GET", "lonely") != b"unconfirmed"
        answer = writer.read()
        # A test that is held up for seconds may come too late for the first of these.
        assert answer.kind == b"-" and (b"unknown" in answer.body or b"NOREPLICAS" in answer.body)
        assert writer("SET", "refused", "never").body.startswith(b"NOREPLICAS")
        assert writer("GET", "lonely") != b"unconfirmed"


def assert_all_equal(nodes):
    primary = await_replicas(nodes, caught_up=True)
    assert all(contents(node.dial()) == contents(primary.dial()) for node in nodes)
    assert primary("MGET", "before", "refused") == [b"kept", NULL]


def test_primary_goes_on_once_the_link_is_back(network, nodes):
    primary = next(iter(nodes))
    network.cut(primary.origin)
    assert_acknowledges_nothing(primary)
    assert primary("GET", "before") == b"kept"
    network.mend(primary.origin)
    assert await_replicas(nodes) == primary
    assert primary("SET", "after", "kept") == OK
    assert_all_equal(nodes)


@pytest.mark.skipif(SANITIZED, reason="a slow daemon would be taken for a dead one")
def test_primary_that_was_replaced_meanwhile_becomes_a_replica(network, nodes, tmp_path):
    sentinels = [network.enter_context(running_sentinel(tmp_path / node.host, next(iter(nodes)),
                                                        node.origin)) for node in nodes]
    for sentinel in sentinels:
        hurry(sentinel)
    old = await_watch(sentinels, "main", nodes)
    with library_writer("numbers", sentinels, "main", network.gateway) as writer:
        writer.await_progress()
        network.cut(old.origin)
        assert_acknowledges_nothing(old)
        writer.await_progress()
        network.mend(old.origin)
        new = await_watch(sentinels, "main", nodes)
    assert new != old
    assert_all_equal(nodes)
    writer.check(old)
    assert old("GET", "lonely") == NULL

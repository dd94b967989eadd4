"""The committed store of format version 2 holds what Redis holds after the same commands."""

import shutil

import pytest

import golden_store
from following import contents
from programs import ROOT
from replica_sets import address_of, await_all


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "tests/simulation/golden/v2/store", tmp_path / "golden")


def test_the_store_opens_whole_and_can_be_merged_and_copied(folder, start_daemon, start_redis, cli):
    port = start_redis()
    for commands in (golden_store.in_tables, golden_store.in_the_backlog, golden_store.in_the_log):
        golden_store.apply(port, commands())
    expected = contents(port)
    cli("verify", folder)
    daemon = start_daemon(folder=folder)
    assert contents(daemon.redis_port) == expected
    replica = start_daemon("--replica-of", address_of(daemon))
    await_all(daemon, replica)
    daemon.cli("compact")
    assert contents(daemon.redis_port) == contents(replica.redis_port) == expected


def test_its_snapshot_opens_whole(folder, start_daemon, start_redis):
    port = start_redis()
    golden_store.apply(port, golden_store.in_tables())
    [snapshot] = folder.glob("snapshots/early*")
    assert contents(start_daemon("--snapshot", snapshot).redis_port) == contents(port)

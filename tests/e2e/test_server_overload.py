"""Clients that ask too much. Memory stays bounded, and others are still served."""

import contextlib
import os
import re
import resource
import time
from pathlib import Path

import pytest
from programs import SANITIZED
from wire import KIB, MIB, Native, Redis, Refused, eventually, metrics, schema

# At the usual level, the warning for a slow request would keep out the others of that second.
EVERY_WARNING = ["--log-level", "debug"]


def status_bytes(daemon, name):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.search(rf"{name}:\s+(\d+) kB", status)[1]) * KIB


def assert_memory_stayed_under(daemon, size):
    # A sanitizer's own memory dwarfs the daemon's.
    assert SANITIZED or status_bytes(daemon, "VmHWM") < size


def assert_serves(daemon):
    for client in [Native(daemon), Redis(daemon)]:
        assert client(client.set(b"probe", b"v")) == b"" and client(client.get(b"probe")) == b"v"
        client.close()


def test_a_million_commands_may_be_written_before_any_reply_is_read(daemon, protocol):
    client = protocol(daemon)
    client(protocol.set(b"key", b"v" * 30))
    reply = b"$30\r\n%s\r\n" % (b"v" * 30) if protocol is Redis else Native.frame(
        schema().Response(yes=True, value=b"v" * 30).SerializeToString())
    client.send(protocol.get(b"key") * 1_000_000 + protocol.set(b"key", b"last"))
    assert_serves(daemon)
    assert client.take(len(reply) * 1_000_000) == reply * 1_000_000
    assert client.read() == b""
    assert_memory_stayed_under(daemon, 100 * MIB)
    eventually(lambda: metrics(daemon)["oneseek_client_buffer_bytes"] == 0)


def test_replies_that_nobody_reads_are_not_made(daemon, protocol):
    protocol(daemon)(protocol.set(b"big", b"x" * MIB))
    clients = [protocol(daemon) for _ in range(10)]
    for client in clients:
        client.send(protocol.get(b"big") * 1000)
    for client in clients:
        assert client.read() == b"x" * MIB
    assert_serves(daemon)
    assert_memory_stayed_under(daemon, 80 * MIB)
    for client in clients:
        client.close()
    eventually(lambda: metrics(daemon)["oneseek_connections"] == 0)


def test_a_client_that_only_writes_is_closed_at_the_limit(start_daemon):
    daemon = start_daemon(*EVERY_WARNING)
    client, request = Redis(daemon), Redis.request(b"ECHO", b"x" * MIB)
    with pytest.raises(ConnectionError):
        for _ in range(1000):
            client.send(request)
    daemon.wait_for_log("closing: .*limit of 256 MiB")
    assert_serves(daemon)
    assert_memory_stayed_under(daemon, 600 * MIB)


def test_a_client_that_writes_on_past_a_fatal_error_gets_to_read_it(daemon, protocol):
    client = protocol(daemon)
    client(protocol.set(b"big", b"x" * 8 * MIB))
    client.send(protocol.get(b"big") + protocol.start_of_huge_request(2**31) + b"x" * 24 * MIB)
    assert client.read() == b"x" * 8 * MIB
    assert "limit" in client.error()


def test_half_sent_requests_take_only_what_has_arrived(daemon, protocol):
    assert_serves(daemon)  # By then the memory table has its address space.
    before = status_bytes(daemon, "VmData")
    clients = [protocol(daemon) for _ in range(200)]
    for client in clients:
        client.send(protocol.get(b"k") + protocol.start_of_huge_request(60 * MIB) + b"x" * 100)
        assert client.read() is None
    assert_serves(daemon)
    assert SANITIZED or status_bytes(daemon, "VmData") - before < 30 * MIB


def test_stalled_requests_give_their_memory_up_to_others(start_daemon):
    def large_requests_are_served():
        # The hogs that are left may take the room again, until enough of them have been closed.
        with contextlib.closing(Native(daemon)) as client, contextlib.suppress(Refused):
            client(Native.set(b"k", b"v" * 300 * KIB))
            return client(Native.get(b"k")) == b"v" * 300 * KIB

    daemon = start_daemon("--client-memory", "4MiB", *EVERY_WARNING)
    hogs = [protocol(daemon) for protocol in [Native, Redis] * 20]
    for hog in hogs:
        hog.send(hog.start_of_huge_request(60 * MIB) + b"x" * 200 * KIB)
    eventually(lambda: metrics(daemon)["oneseek_client_buffer_bytes"] >= 4 * MIB
               or "--client-memory" in daemon.log)
    assert_serves(daemon)
    assert metrics(daemon)["oneseek_client_buffer_bytes"] < 8 * MIB
    daemon.wait_for_log("--client-memory")
    eventually(lambda: metrics(daemon)["oneseek_client_buffer_bytes"] <= 3 * MIB)
    eventually(large_requests_are_served)


@pytest.mark.parametrize("budget, limit", [("1GiB", r"limit of (144|256) MiB"),
                                           ("32MiB", r"limit of (144|32) MiB")])
def test_one_mget_of_many_huge_values_is_refused(start_daemon, protocol, budget, limit):
    daemon = start_daemon("--client-memory", budget)
    client = protocol(daemon)
    client(protocol.set(b"big", b"x" * 4 * MIB))
    assert re.search(limit, client.error(protocol.mget([b"big"] * 10_000)))
    assert client(protocol.mget([b"big"] * 2)) == [b"x" * 4 * MIB] * 2
    assert_memory_stayed_under(daemon, 350 * MIB)


def test_thousands_of_idle_connections_hold_little_memory(daemon):
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    assert_serves(daemon)
    before = status_bytes(daemon, "RssAnon")
    clients = [protocol(daemon) for protocol in [Native, Redis] * min(1500, most // 4)]
    for client in clients:
        assert client(client.get(b"probe")) == b"v"
    eventually(lambda: metrics(daemon)["oneseek_connections"] == len(clients))
    assert SANITIZED or status_bytes(daemon, "RssAnon") - before < len(clients) * 4 * KIB


def test_connections_past_the_limit_are_told_so_and_leave_the_store_its_descriptors(
        start_daemon, protocol):
    daemon = start_daemon("--memory", "256KiB", prefix=["prlimit", "--nofile=64:160"])
    limit = int(metrics(daemon)["oneseek_max_connections"])
    assert 40 < limit < 120
    clients = [protocol(daemon) for _ in range(limit)]
    for turned_away in [protocol(daemon) for _ in range(200)]:
        assert f"the limit is {limit} connections" in turned_away.error(protocol.get(b"k"))
    assert metrics(daemon)["oneseek_connections_refused_total"] == 200
    for i, client in enumerate(clients):
        assert client(protocol.set(b"%d" % i, b"v" * 20 * KIB)) == b""
    eventually(lambda: metrics(daemon)["oneseek_flushes_total"] > 0)

    for client in clients:
        client.close()
    eventually(lambda: metrics(daemon)["oneseek_connections"] == 0)
    assert_serves(daemon)


def test_with_no_descriptor_left_it_waits_and_does_not_spin(daemon):
    def times_scheduled_and_cpu_s():
        fields = Path(f"/proc/{pid}/task/{pid}/stat").read_text().split()
        return (int(re.search(r"\nvoluntary_ctxt_switches:\s+(\d+)",
                              Path(f"/proc/{pid}/status").read_text())[1]),
                (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK"))

    pid, earlier = daemon.process.pid, Native(daemon)
    earlier(Native.set(b"k", b"v"))
    usual = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, usual[1]))
    later = Native(daemon)
    daemon.wait_for_log("cannot accept connections .* Too many open files")
    start, (sleeps, cpu_s) = time.monotonic(), times_scheduled_and_cpu_s()
    # CPU time is counted in ticks of 10 ms, so a shorter span would prove nothing.
    eventually(lambda: times_scheduled_and_cpu_s()[0] >= sleeps + 4
               and time.monotonic() >= start + 0.5)
    assert times_scheduled_and_cpu_s()[1] - cpu_s < (time.monotonic() - start) / 4
    assert earlier(Native.get(b"k")) == b"v"

    resource.prlimit(pid, resource.RLIMIT_NOFILE, usual)
    assert later(Native.get(b"k")) == b"v"

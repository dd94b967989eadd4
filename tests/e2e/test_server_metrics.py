"""The metrics port, and the log of slow requests."""

import re
import select
import signal
import socket
import subprocess
import time

from programs import PATIENCE_S
from wire import KIB, Native, Redis, eventually, http, metrics


def test_promtool_accepts_metrics_that_count_what_happened(daemon):
    clients = [Native(daemon), Native(daemon), Redis(daemon)]
    for client in clients:
        client.send(client.set(b"k", b"v") + client.get(b"k") * 10)
        assert [client.read() for _ in range(11)] == [b""] + [b"v"] * 10
    clients[0].error(Native.request("INCREMENT", key=b"k", by=1))
    clients[0].error(Native.request(999))
    clients[2].error(Redis.request(b'forged"} 1\nforged'))
    clients[0](Native.request("COMPACT"))
    assert clients[0](Native.get(b"absent")) is None

    status, page = http(daemon, "/metrics")
    assert status == 200 and "forged" not in page
    subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True)
    found = metrics(daemon)
    for name, protocol, command, expected in [
        ("requests_total", "native", "get", 21),
        ("request_duration_seconds_count", "native", "get", 21),
        ("request_errors_total", "native", "get", 0),
        ("requests_total", "native", "put", 2),
        ("request_errors_total", "native", "increment", 1),
        ("request_errors_total", "native", "unknown", 1),
        ("requests_total", "redis", "get", 10),
        ("request_errors_total", "redis", "unknown", 1),
    ]:
        assert found[f'oneseek_{name}{{protocol="{protocol}",command="{command}"}}'] == expected
    for name, expected in [("connections", 3), ("keys", 1), ("writable", 1)]:
        assert found[f"oneseek_{name}"] == expected
    for name in ["disk_bytes", "sync_seconds_total", "anonymous_memory_bytes"]:
        assert found[f"oneseek_{name}"] > 0
    eventually(lambda: metrics(daemon)["oneseek_merge_backlog_bytes"] == 0)

    clients.pop().close()
    eventually(lambda: metrics(daemon)["oneseek_connections"] == 2)


def test_other_requests_get_http_errors(daemon):
    assert http(daemon, "/healthz?verbose") == (200, "ok\n")
    assert http(daemon, "/healthz", "HEAD") == (200, "")
    assert http(daemon, "/")[0] == 404
    assert http(daemon, "/metrics", "POST")[0] == 405
    with socket.create_connection(("127.0.0.1", daemon.metrics_port), PATIENCE_S) as client:
        client.sendall(b"GET /" + b"a" * 64 * KIB)
        assert client.recv(100).startswith(b"HTTP/1.1 400 ")


def test_scrapers_past_the_limit_wait_for_silent_ones_to_be_closed(daemon):
    silent = [socket.create_connection(("127.0.0.1", daemon.metrics_port), PATIENCE_S)
              for _ in range(16)]
    assert Redis(daemon)(Redis.get(b"k")) is None
    assert http(daemon, "/healthz") == (200, "ok\n")
    assert select.select(silent, [], [], 0)[0]
    for client in silent:
        with client, client.makefile("rb") as page:
            assert b"5 seconds" in page.read()


def test_a_slow_request_is_logged_without_its_key(daemon):
    client = Redis(daemon)
    client(Redis.request(b"MSET", b"secret1", b"ab" * 1000, b"secret2", b"ba" * 1000))

    def logged():
        # The daemon is frozen for a while, most likely in the middle of the request.
        client.send(Redis.request(b"LCS", b"secret1", b"secret2", b"LEN") * 5)
        assert client.read() == 1999
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(0.11)
        daemon.process.send_signal(signal.SIGCONT)
        assert [client.read() for _ in range(4)] == [1999] * 4
        return re.search(r"redis client \S+: slow request: lcs took \d+ ms", daemon.log)

    eventually(logged)
    assert "secret" not in daemon.log

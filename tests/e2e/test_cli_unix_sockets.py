"""The CLI and the client library, through the real daemon's Unix sockets."""

import json
import subprocess
import tempfile

import pytest

from programs import cli, run


@pytest.fixture
def sockets():
    """A folder with a short name: pytest's own can be too long for a socket's path."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield folder


def test_commands_and_the_library(sockets, start_daemon):
    address = f"unix:{sockets}/native"
    start_daemon("--listen", address)
    assert run("client_first_example", address).stdout == b"blue\n"
    assert cli("get", "colour", env={"ONESEEK_SERVER": address}).stdout == b"blue"
    value = bytes(range(256)) * 16384  # Far more than the socket's buffer holds.
    cli("-s", address, "set", "large", stdin=value)
    assert cli("-s", "unix:native", "get", "large", cwd=sockets).stdout == value


def test_reads_go_on_past_a_replica_that_is_gone(sockets, start_daemon):
    addresses = [f"unix:{sockets}/{name}" for name in "ab"]
    replicas = [start_daemon("--listen", address) for address in addresses]
    for address in addresses:
        cli("-s", address, "set", "colour", "blue")
    replicas[0].kill()
    assert cli("-s", ",".join(addresses), "get", "colour").stdout == b"blue"
    replicas[1].stop()
    said = cli("-s", ",".join(addresses), "get", "colour", status=2).stderr
    assert addresses[0] in said and "is the server running?" in said


def test_bench_speaks_both_protocols(sockets, start_daemon):
    native, redis = f"unix:{sockets}/native", f"unix:{sockets}/redis"
    start_daemon("--listen", native, "--redis-listen", redis)
    load = ["bench", "--keys", 200, "-n", 200, "-c", 4, "-P", 8, "--json"]
    assert json.loads(cli("-s", native, *load, "--fill").stdout)["writes"] == 200
    assert json.loads(cli("-s", redis, *load, "--redis").stdout)["hits"] == 200


def test_tls_verifies_the_name_localhost(sockets, start_daemon, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj",
                    "/CN=localhost", "-keyout", key, "-out", certificate],
                   check=True, capture_output=True)
    address = f"unix:{sockets}/native"
    start_daemon("--listen", address, "--tls-cert", certificate, "--tls-key", key)
    secure = ["-s", address, "--tls-ca", certificate]
    cli(*secure, "ping")
    assert "not trusted" in cli(*secure, "--tls-server-name", "other", "ping", status=2).stderr

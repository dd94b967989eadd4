"""Passwords and TLS, on both ports."""

import shutil
import signal
import socket
import ssl
import subprocess

import pytest
from programs import run
from wire import KIB, MIB, Native, Redis, http

PASSWORD = b"open sesame"
BYTE_ORDER_MARK = b"\xef\xbb\xbf"


@pytest.fixture
def guarded(start_daemon):
    return start_daemon("--log-level", "debug", env={"ONESEEK_PASSWORD": PASSWORD.decode()})


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """NAME.pem and NAME.key for two authorities, and for those whom they vouch for."""
    folder = tmp_path_factory.mktemp("pki")
    for name, issuer, host in [("ca", None, None), ("other_ca", None, None),
                               ("server", "ca", "localhost"), ("client", "ca", "client"),
                               ("elsewhere", "ca", "elsewhere.invalid"),
                               ("stranger", "other_ca", "localhost")]:
        signing = ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key", "-addext",
                   f"subjectAltName=DNS:{host}", "-addext", "basicConstraints=CA:FALSE"]
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}", "-keyout",
                        f"{name}.key", "-out", f"{name}.pem", *(signing if issuer else [])],
                       cwd=folder, check=True, capture_output=True)
    return folder


def identity(folder, name):
    return ["--tls-cert", folder / f"{name}.pem", "--tls-key", folder / f"{name}.key"]


def trusting(pki, authority="ca", name=None):
    context = ssl.create_default_context(cafile=pki / f"{authority}.pem")
    if name:
        context.load_cert_chain(pki / f"{name}.pem", pki / f"{name}.key")
    return context


def test_a_unix_socket_needs_the_password_and_a_certificate_too(start_daemon, sockets, pki):
    daemon = start_daemon("--redis-listen", f"unix:{sockets}/s", *identity(pki, "server"),
                          "--tls-ca", pki / "ca.pem", env={"ONESEEK_PASSWORD": PASSWORD.decode()})
    assert "requires TLS" in Redis(daemon, path=sockets / "s").error(Redis.get(b"k"))
    client = Redis(daemon, tls=trusting(pki, name="client"), path=sockets / "s")
    assert "NOAUTH" in client.error(Redis.get(b"k"))
    client(Redis.auth(PASSWORD))
    assert client(Redis.set(b"k", b"v" * MIB)) == b"" and client(Redis.get(b"k")) == b"v" * MIB


def test_a_tls_client_that_stops_sending_gets_the_reply_to_a_long_read(start_daemon, pki):
    client = Redis(start_daemon(*identity(pki, "server")), tls=trusting(pki))
    client.send(Redis.set(b"k", b"v" * 2 * KIB) + Redis.request(b"LCS", b"k", b"k", b"LEN"))
    socket.socket.shutdown(client.socket, socket.SHUT_WR)  # The subclass would drop TLS.
    assert [client.read(), client.read()] == [b"", 2 * KIB]


def test_without_the_password_nothing_is_read_or_written(guarded, protocol):
    owner = protocol(guarded)
    owner(protocol.auth(PASSWORD))
    owner(protocol.set(b"k", b"secret"))
    client = protocol(guarded)
    for guess in [b"", b"open", PASSWORD + b"\0", PASSWORD.upper()]:
        assert "password" in client.error(protocol.auth(guess))
        for request in [protocol.get(b"k"), protocol.set(b"k", b"x"), protocol.count()]:
            assert client.error(request).startswith(("NOAUTH", "STATUS_UNAUTHENTICATED"))
    client(protocol.auth(PASSWORD))
    assert client(protocol.get(b"k")) == b"secret"
    page = http(guarded, "/metrics")[1]
    guarded.stop()
    assert "wrong password" in guarded.log and "sesame" not in (guarded.log + page).lower()


def test_the_cli_says_when_a_password_is_missing_or_wrong(guarded):
    guarded.cli("set", "k", "secret", env={"ONESEEK_PASSWORD": PASSWORD.decode()})
    for env, complaint in [({}, "needs a password"), ({"ONESEEK_PASSWORD": "x"}, "is wrong")]:
        refused = guarded.cli("get", "k", env=env, status=2)
        assert refused.stdout == b"" and complaint in refused.stderr


@pytest.mark.parametrize("source, stored", [
    ("file", BYTE_ORDER_MARK + PASSWORD),
    ("variable", PASSWORD + b"\n"),
    ("variable", BYTE_ORDER_MARK + PASSWORD + b"\r\n"),
])
def test_a_password_works_with_and_without_its_invisible_bytes(start_daemon, protocol, tmp_path,
                                                               source, stored):
    if source == "file":
        (tmp_path / "password").write_bytes(stored + b"\r\n")
        daemon = start_daemon("--password-file", tmp_path / "password")
    else:
        daemon = start_daemon(env={"ONESEEK_PASSWORD": stored.decode()})
    for password in [PASSWORD, stored]:
        client = protocol(daemon)
        assert "password" in client.error(protocol.auth(password + b" "))
        client(protocol.auth(password))
        client(protocol.set(b"k", password))
        assert client(protocol.get(b"k")) == password


def test_the_cli_drops_a_password_files_byte_order_mark(guarded, tmp_path):
    (tmp_path / "password").write_bytes(BYTE_ORDER_MARK + PASSWORD + b"\r\n")
    guarded.cli("--password-file", tmp_path / "password", "set", "k", "v")


def test_a_password_of_invisible_bytes_alone_is_not_an_empty_one(start_daemon, protocol):
    client = protocol(start_daemon(env={"ONESEEK_PASSWORD": "\n"}))
    assert "password" in client.error(protocol.auth(b""))
    client(protocol.auth(b"\n"))


def test_a_password_file_beats_the_variable_and_loses_its_newline(start_daemon, tmp_path):
    (tmp_path / "password").write_bytes(PASSWORD + b"\r\n")
    client = Redis(start_daemon("--password-file", tmp_path / "password",
                                env={"ONESEEK_PASSWORD": "other"}))
    assert "WRONGPASS" in client.error(Redis.auth(b"other"))
    assert client(Redis.auth(PASSWORD)) == b""


def test_a_large_request_may_follow_the_password_at_once(guarded, protocol):
    client = protocol(guarded)
    client.send(protocol.auth(PASSWORD) + protocol.set(b"k", b"v" * MIB) + protocol.get(b"k"))
    assert [client.read() for _ in range(3)][1:] == [b"", b"v" * MIB]


def test_a_stranger_may_send_only_a_few_kilobytes(guarded, protocol):
    client = protocol(guarded)
    limit = "4096" if protocol is Native else "8192"
    assert limit in client.error(protocol.start_of_huge_request(8 * KIB + 1))
    assert client.rest() == b""
    client = protocol(guarded)
    client.send(protocol.auth(b"guess") * 5000 + protocol.auth(PASSWORD))
    replies = client.rest()
    assert replies.count(b"password") < 1000 and b"limit of 8 KiB" in replies[-100:]


def test_a_stranger_is_closed_after_a_short_time(start_daemon, guarded, pki):
    secured = start_daemon(*identity(pki, "server"))
    owner, silent_before_handshake = Native(guarded), Native(secured)
    owner(Native.auth(PASSWORD))
    signed_out = Redis(guarded)
    signed_out(Redis.auth(PASSWORD))
    signed_out(Redis.request(b"RESET"))
    for client in [Native(guarded), Redis(guarded), signed_out]:
        assert b"5 seconds" in client.rest()
    assert silent_before_handshake.rest() == b""
    assert owner(Native.get(b"k")) is None


def test_a_key_with_a_passphrase_needs_the_right_one(start_daemon, pki, tmp_path):
    key, passphrase = tmp_path / "locked.key", tmp_path / "passphrase"
    subprocess.run(["openssl", "pkey", "-in", pki / "server.key", "-aes256", "-passout",
                    b"pass:" + PASSWORD, "-out", key], check=True)
    locked = ["--tls-cert", pki / "server.pem", "--tls-key", key]
    unlocking = [*locked, "--tls-key-password-file", passphrase]

    def refusal(flags):
        return run("oneseekd", "--dir", tmp_path / "refused", "--listen", "127.0.0.1:0", *flags,
                   status=1).stderr

    assert "passphrase in --tls-key-password-file" in refusal(locked)
    assert f"{passphrase}: No such file" in refusal(unlocking)
    passphrase.write_bytes(b"wrong\n")
    assert "passphrase in --tls-key-password-file" in refusal(unlocking)
    passphrase.write_bytes(BYTE_ORDER_MARK + PASSWORD + b"\r\n")
    assert Native(start_daemon(*unlocking), trusting(pki))(Native.get(b"k")) is None


def test_tls_carries_large_pipelines(start_daemon, pki, protocol):
    client = protocol(start_daemon(*identity(pki, "server")), trusting(pki))
    value = bytes(range(256)) * 4 * KIB
    client.send((protocol.set(b"k", value) + protocol.get(b"k")) * 20)
    assert [client.read() for _ in range(40)] == [b"", value] * 20


def test_a_client_in_the_clear_is_told_to_use_tls_and_the_reverse_fails_fast(
        start_daemon, daemon, pki, protocol):
    client = protocol(start_daemon(*identity(pki, "server")))
    assert "requires TLS" in client.error(protocol.get(b"k"))
    assert client.rest() == b""
    with pytest.raises(OSError, match="EOF|reset"):
        protocol(daemon, trusting(pki))
    daemon.wait_for_log("no --tls-cert")


@pytest.mark.parametrize("name, complaint", [("stranger", "issuer"), ("elsewhere", "mismatch")])
def test_an_untrusted_or_misnamed_server_is_not_spoken_to(start_daemon, cli, pki, name, complaint):
    daemon = start_daemon(*identity(pki, name))
    refused = cli("-s", f"localhost:{daemon.port}", "--tls-ca", pki / "ca.pem", "count", status=2)
    assert refused.stdout == b"" and complaint in refused.stderr
    with pytest.raises(ssl.SSLCertVerificationError, match=complaint):
        Redis(daemon, trusting(pki))


def test_with_an_authority_clients_need_its_certificates(start_daemon, cli, pki):
    daemon = start_daemon(*identity(pki, "server"), "--tls-ca", pki / "ca.pem")
    target = ["-s", f"localhost:{daemon.port}", "--tls-ca", pki / "ca.pem"]
    cli(*target, *identity(pki, "client"), "set", "k", "secret")
    for name, alert in [(None, "certificate required"), ("stranger", "unknown ca")]:
        refused = cli(*target, *(identity(pki, name) if name else []), "get", "k", status=2)
        assert refused.stdout == b"" and alert in refused.stderr
        for protocol in [Native, Redis]:
            with pytest.raises(ssl.SSLError, match=alert):
                protocol(daemon, trusting(pki, name=name))(protocol.get(b"k"))
    for protocol in [Native, Redis]:
        assert protocol(daemon, trusting(pki, name="client"))(protocol.get(b"k")) == b"secret"


def test_unusable_tls_files_are_named(pki, tmp_path):
    for flags, complaint in [
        (identity(pki, "absent"), "absent.pem: No such file"),
        (["--tls-cert", pki / "server.pem", "--tls-key", pki / "client.key"], "client.key: key"),
        ([*identity(pki, "server"), "--tls-ca", pki / "ca.key"], "--tls-ca"),
    ]:
        assert complaint in run("oneseekd", *flags, status=1, cwd=tmp_path).stderr


def test_sighup_loads_a_renewed_certificate_but_not_a_broken_one(start_daemon, pki, tmp_path):
    def install(name, *suffixes):
        for suffix in suffixes:
            shutil.copy(pki / f"{name}.{suffix}", tmp_path / f"live.{suffix}")

    install("stranger", "pem", "key")
    daemon = start_daemon(*identity(tmp_path, "live"))
    install("server", "pem")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_for_log("still using the old TLS files")
    earlier = Native(daemon, trusting(pki, "other_ca"))
    install("server", "key")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_for_log("loaded the TLS files again")
    assert Native(daemon, trusting(pki))(Native.set(b"k", b"v")) == b""
    assert earlier(Native.get(b"k")) == b"v"


def test_only_the_owner_can_read_the_data(daemon):
    client = Native(daemon)
    for request in [Native.set(b"k", b"v"), Native.request("COMPACT"),
                    Native.request("SNAPSHOT_CREATE", snapshot=b"s")]:
        client(request)
    daemon.kill()  # Or it might delete a file between the listing and the look at it.
    paths = [daemon.folder, *daemon.folder.rglob("*")]
    assert len(paths) > 4 and [path for path in paths if path.stat().st_mode & 0o077] == []

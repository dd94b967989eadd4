"""Flags, the environment, the config file, and what stops the daemon from starting."""

import os
import re
import shlex
import socket

import pytest
from programs import PATIENCE_S, ROOT, Daemon, run
from wire import Native, metrics

ANY_PORT = "127.0.0.1:0"


def test_version_and_help_need_no_store(tmp_path):
    assert re.fullmatch(rb"oneseekd \d+\.\d+\.\d+\n",
                        run("oneseekd", "--version", cwd=tmp_path).stdout)
    flags = set(re.findall(r"--[a-z-]+", run("oneseekd", "--help", cwd=tmp_path).stdout.decode()))
    manual = (ROOT / "docs" / "configuration.md").read_text()
    assert len(flags) > 15 and {flag for flag in flags if f"`{flag}" not in manual} == set()
    assert list(tmp_path.iterdir()) == []


def test_a_flag_beats_the_environment_which_beats_the_file(start_daemon, tmp_path):
    config = tmp_path / "oneseek.conf"
    config.write_bytes(f'\ufeff# A comment\r\n\r\ndir = {tmp_path}/my data, v1\r\nsync = never\r\n'
                       f'max_connections = 11  # Few\r\nlisten = "{ANY_PORT}"\r\n'
                       f'metrics-listen={ANY_PORT}\r\nno-auth = false'.encode())
    for flags, variable, expected in [([], "", 11), ([], "22", 22),
                                      (["--max-connections", 33], "22", 33)]:
        daemon = start_daemon(*flags, bare=True, env={
            "ONESEEK_CONFIG": config, "ONESEEK_SYNC": "everysec",
            "ONESEEK_MAX_CONNECTIONS": variable})
        assert metrics(daemon)["oneseek_max_connections"] == expected
        assert "--sync everysec" in daemon.log and "redis" not in daemon.ports
        daemon.stop()
    assert (tmp_path / "my data, v1").is_dir()


@pytest.mark.parametrize("written, meant", [
    ("a#b", "a#b"), ("a\t# b", "a"), ('"a # b" # c', "a # b"), ("'[a=\"b]'", '[a="b]')])
def test_a_path_in_the_file_is_taken_as_written(tmp_path, written, meant):
    (tmp_path / "c").write_text(f"password-file = {written}\n")
    message = run("oneseekd", "--config", "c", status=2, cwd=tmp_path).stderr
    assert f"password-file = {meant}: No such file" in message


@pytest.mark.parametrize("flags, complaint", [
    (["--colour"], "--colour"),
    (["stray"], "stray"),
    (["--dir"], "--dir"),
    (["--sync", "never"], "--sync never: give always or everysec"),
    (["--memory", "12 apples"], "--memory 12 apples: give a size"),
    (["--memory", "128"], "from 64KiB"),
    (["--memory", "99999999999999999999TiB"], "to 16TiB"),
    (["--threads", "0"], "from 1 to 1024"),
    (["--threads=-1"], "from 1 to 1024"),
    (["--listen", "7433"], "HOST:PORT"),
    (["--listen", "127.0.0.1:65536"], "HOST:PORT"),
    (["--redis-listen", "::1:6379"], "HOST:PORT"),
    (["--listen", "127.0.0.1:0,"], "with commas"),
    (["--listen", "unix:"], "unix:PATH"),
    (["--redis-listen", "off,127.0.0.1:0"], "HOST:PORT"),
    (["--metrics-listen", "unix:" + "s" * 108], "at most 107 bytes"),
    (["--log-level", "loud"], "debug, info"),
    (["--no-auth=perhaps"], "true or false"),
    (["--tls-cert", "a.pem"], "--tls-key"),
    (["--tls-ca", "a.pem"], "--tls-cert"),
    (["--config", "absent.conf"], "absent.conf: No such file"),
    (["--config", "."], "Is a directory"),
    (["--password-file", "absent"], "absent: No such file"),
    (["--password-file", "/dev/null"], "1 to 1024 bytes"),
    (["--config", "/dev/zero"], "limit of 1 MiB"),
    (["--client-memory", "3MiB"], "from 4096KiB"),
])
def test_a_bad_flag_is_named_and_nothing_is_created(tmp_path, flags, complaint):
    assert complaint in run("oneseekd", *flags, status=2, cwd=tmp_path).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_bad_setting_is_traced_to_its_source(tmp_path):
    def complaint(text, **env):
        (tmp_path / "c").write_text(text)
        return run("oneseekd", "--config", "c", env=env, status=2, cwd=tmp_path).stderr

    assert "ONESEEK_THREADS=many: give" in complaint("", ONESEEK_THREADS="many")
    assert "ONESEEK_PASSWORD: a password must have 1 to 1024 bytes" in complaint(
        "", ONESEEK_PASSWORD="p" * 1025)
    assert "c line 2: memory = lots: give" in complaint("\nmemory = lots\n")
    for line in ["password = hunter2", "hunter2", "dir", "x", "[section]", "listen 127.0.0.1:1",
                 'dir = "open', 'dir = "a" b', "config = c"]:
        message = complaint(f"threads = 1\n{line}\n")
        assert "c line 2: expected NAME = VALUE" in message and "hunter2" not in message


def test_a_taken_port_or_folder_is_said_plainly(daemon, tmp_path):
    other = tmp_path / "other"
    message = run("oneseekd", "--dir", other, "--listen", daemon.address, status=1).stderr
    assert f"{daemon.address} is already in use" in message and not other.exists()
    message = run("oneseekd", "--dir", daemon.folder, "--listen", ANY_PORT, status=1).stderr
    assert f"{daemon.folder} is in use by another oneseekd" in message
    assert Native(daemon)(Native.set(b"k", b"v")) == b""


def test_a_folder_that_cannot_be_written_gets_the_fix(tmp_path):
    (tmp_path / "file").touch()
    assert "file is not a folder" in run("oneseekd", "--dir", tmp_path / "file" / "data",
                                         "--listen", ANY_PORT, status=1).stderr
    (tmp_path / "Ada's data").mkdir(mode=0o500)
    powerless = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    daemon = Daemon(tmp_path / "Ada's data", prefix=powerless)
    daemon.launch()
    assert daemon.wait() == 1
    fix = re.search(r"cannot write to .*; run `.*(chown -R .*?) &&", daemon.log)[1]
    assert shlex.split(fix)[3:] == [str(daemon.folder)]


@pytest.mark.parametrize("pattern", ["manifest", "*.log", "lock", "snapshots", "snapshots/*"])
def test_a_file_that_cannot_be_opened_gets_the_fix(daemon, pattern):
    daemon.cli("snapshot", "create", "empty")
    daemon.stop()
    for path in daemon.folder.glob(pattern):
        path.chmod(0)
    if os.geteuid() == 0:
        daemon.prefix = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]
    daemon.launch()
    assert daemon.wait() == 1
    fix = re.search(r"cannot use the files in .*; run `(chown -R .*?) &&", daemon.log)[1]
    assert shlex.split(fix)[3:] == [str(daemon.folder)]


@pytest.fixture
def taken_port():
    """With this port the daemon fails to bind, so no test can expose one beyond loopback."""
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield holder.getsockname()[1]


@pytest.mark.parametrize("flag", ["--listen", "--redis-listen", "--metrics-listen"])
@pytest.mark.parametrize("host", ["0.0.0.0", "[::]"])
def test_beyond_loopback_it_shows_the_choices_and_exits(tmp_path, taken_port, flag, host):
    address = f"{host}:{taken_port}"
    message = run("oneseekd", "--listen", ANY_PORT, flag, address, status=1, cwd=tmp_path,
                  env={"ONESEEK_PASSWORD": "", "ONESEEK_NO_AUTH": "false"}).stderr
    for choice in [f"{flag} {address}", "--password-file", "ONESEEK_PASSWORD", "--tls-ca",
                   "--no-auth"]:
        assert choice in message
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("flags, env", [(["--no-auth"], {}), ([], {"ONESEEK_NO_AUTH": "1"}),
                                        ([], {"ONESEEK_PASSWORD": "sesame"})])
def test_a_password_or_an_opt_out_allows_any_address(tmp_path, taken_port, flags, env):
    message = run("oneseekd", "--listen", f"0.0.0.0:{taken_port}", *flags, env=env, status=1,
                  cwd=tmp_path).stderr
    assert "already in use" in message


def test_the_service_manager_hears_of_readiness_and_shutdown(start_daemon):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.settimeout(PATIENCE_S)
        manager.bind("")
        daemon = start_daemon("--listen", "localhost:0",
                              env={"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()})
        assert manager.recv(100) == b"READY=1"
        assert Native(daemon)(Native.get(b"k")) is None
        daemon.stop()
        assert manager.recv(100) == b"STOPPING=1"

"""Lists of addresses, host names and Unix sockets."""

import contextlib
import os
import re
import socket
import stat
import subprocess

import pytest
from programs import BIN, PATIENCE_S, ROOT, environment, hold_port, run
from wire import MIB, Native, Redis, dial_unix


def has_ipv6():
    with contextlib.suppress(OSError), socket.create_server(("::1", 0), family=socket.AF_INET6):
        return True
    return False


needs_ipv6 = pytest.mark.skipif(not has_ipv6(), reason="this machine has no ::1")


def listening(daemon, name):
    return re.findall(rf"listening on (\S+) \({name}\)", daemon.log)


def refusal(folder, addresses):
    return run("oneseekd", "--dir", folder / "refused", "--listen", addresses, status=1).stderr


def test_every_address_of_a_list_serves_the_same_data(start_daemon, sockets):
    daemon = start_daemon("--listen", f"127.0.0.2:0, unix:{sockets}/native",
                          "--redis-listen", f"unix:{sockets}/redis,127.0.0.1:0",
                          "--metrics-listen", f"unix:{sockets}/metrics")
    assert listening(daemon, "native") == [f"127.0.0.2:{daemon.port}", f"unix:{sockets}/native"]
    clients = [Native(daemon, host="127.0.0.2"), Native(daemon, path=sockets / "native"),
               Redis(daemon), Redis(daemon, path=sockets / "redis")]
    for number, writer in enumerate(clients):
        value = b"%d" % number * 2 * MIB
        writer(writer.set(b"k", value))
        assert all(client(client.get(b"k")) == value for client in clients)

    redis = clients[-1]
    line = redis(Redis.request(b"CLIENT", b"LIST")).decode()
    assert f" addr={sockets}/redis:0 laddr={sockets}/redis:0 " in line and " flags=U " in line
    assert redis(Redis.request(b"CONFIG", b"GET", b"port")) == [b"port", b"%d" % daemon.redis_port]
    with dial_unix(sockets / "metrics") as scraper:
        scraper.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert scraper.makefile("rb").read().endswith(b"\r\n\r\nok\n")


@needs_ipv6
def test_all_addresses_of_a_name_share_one_port(start_daemon):
    daemon = start_daemon("--listen", "localhost:0")
    assert listening(daemon, "native") == [f"127.0.0.1:{daemon.port}", f"[::1]:{daemon.port}"]
    for host in ["127.0.0.1", "::1"]:
        assert Native(daemon, host=host)(Native.get(b"k")) is None


@needs_ipv6
def test_a_name_is_refused_if_another_server_has_one_of_its_addresses(tmp_path):
    with hold_port() as held:
        port = held.getsockname()[1]
        with socket.create_server(("::1", port), family=socket.AF_INET6):
            assert f"[::1]:{port} is already in use" in refusal(tmp_path, f"localhost:{port}")


def test_an_address_that_is_named_twice_is_bound_once(start_daemon):
    with hold_port() as held:
        address = "%s:%d" % held.getsockname()
        assert listening(start_daemon("--listen", f"{address},{address}"), "native") == [address]


def test_one_address_beyond_loopback_stops_the_whole_list(sockets):
    # The port is taken, so that not even a faulty daemon can listen beyond loopback.
    with socket.create_server(("127.0.0.1", 0)) as holder:
        public = f"0.0.0.0:{holder.getsockname()[1]}"
        assert f"{public} is beyond loopback" in refusal(sockets, f"unix:{sockets}/s,{public}")
    assert list(sockets.iterdir()) == []


def test_a_repeated_flag_or_line_warns_and_shows_the_list(start_daemon, tmp_path):
    (tmp_path / "c").write_text("redis-listen = 127.0.0.2:0\nredis-listen = 127.0.0.1:0\n")
    daemon = start_daemon("--listen", "127.0.0.2:0", "--listen", "127.0.0.1:0", "--dir",
                          tmp_path / "data", "--config", tmp_path / "c", bare=True)
    assert listening(daemon, "native") == [daemon.address]
    assert re.search(r"warning .* --listen 127.0.0.2:0,127.0.0.1:0\n", daemon.log)
    assert re.search(r"warning .* redis-listen = 127.0.0.2:0,127.0.0.1:0\n", daemon.log)


@pytest.mark.parametrize("umask", ["000", "077"])
def test_a_socket_admits_its_owner_and_group_and_goes_at_exit(start_daemon, sockets, umask):
    daemon = start_daemon("--listen", f"unix:{sockets}/s",
                          prefix=["sh", "-c", f'umask {umask}; exec "$0" "$@"'])
    assert stat.filemode((sockets / "s").stat().st_mode) == "srw-rw----"
    daemon.stop()
    assert list(sockets.iterdir()) == []


def test_only_a_dead_socket_is_replaced(start_daemon, sockets):
    daemon = start_daemon("--listen", f"unix:{sockets}/s")
    assert "already in use" in refusal(sockets, f"unix:{sockets}/s")
    assert Native(daemon, path=sockets / "s")(Native.set(b"k", b"v")) == b""
    daemon.kill()

    (sockets / "file").write_text("kept")
    (sockets / "link").symlink_to("s")
    for name in ["file", "link"]:
        assert f"{name} exists, and is not a socket" in refusal(sockets, f"unix:{sockets}/{name}")
    for kind in [socket.SOCK_STREAM, socket.SOCK_DGRAM]:
        with socket.socket(socket.AF_UNIX, kind) as not_listening:
            not_listening.bind(f"{sockets}/{kind}")
            assert "already in use" in refusal(sockets, f"unix:{sockets}/{kind}")
    assert (sockets / "link").is_socket() and (sockets / "file").read_text() == "kept"
    assert Native(daemon.start(), path=sockets / "s")(Native.get(b"k")) == b"v"


def test_a_socket_that_has_taken_the_name_is_left_at_exit(start_daemon, sockets):
    first = start_daemon("--listen", f"unix:{sockets}/s")
    (sockets / "s").unlink()
    second = start_daemon("--listen", f"unix:{sockets}/s")
    first.stop()
    assert Native(second, path=sockets / "s")(Native.get(b"k")) is None


def test_a_failed_start_leaves_no_socket(sockets):
    message = refusal(sockets, f"unix:{sockets}/s,unix:{sockets}/absent/s")
    assert "absent/s: No such file" in message and list(sockets.iterdir()) == []


def test_the_images_health_check_reads_lists(start_daemon, sockets):
    def check(**settings):
        return subprocess.run(
            [ROOT / "docker" / "healthcheck.sh"], capture_output=True, timeout=PATIENCE_S,
            env=environment({"PATH": f"{BIN}:{os.environ['PATH']}", **settings}))

    daemon = start_daemon("--listen", f"unix:{sockets}/s")
    metrics_list = f"unix:{sockets}/m, 127.0.0.1:{daemon.metrics_port}"
    assert check(ONESEEK_METRICS_LISTEN=metrics_list).stdout == b"ok\n"
    assert check(ONESEEK_METRICS_LISTEN=f"unix:{sockets}/m",
                 ONESEEK_LISTEN=f"unix:{sockets}/s").returncode == 0

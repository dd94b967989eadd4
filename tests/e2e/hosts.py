"""Hosts on one bridge, in network namespaces that end with the test.

The bridge has no way out, so nothing that is sent to these addresses leaves the namespaces.
"""

import contextlib
import ipaddress
import shutil
import socket
import subprocess
import sys

import pytest

from programs import PATIENCE_S

IP = shutil.which("ip") or "/usr/sbin/ip"

# Keeps a namespace until its input ends, and answers each byte with a socket that was made there.
KEEPER = """
import socket
line = socket.socket(fileno=0)
while line.recv(1):
    with socket.socket() as made:
        socket.send_fds(line, [b"s"], [made.fileno()])
"""


class Loopback:
    """This machine, with the interface of a Host."""

    address = "127.0.0.1"
    prefix = ()

    def new_socket(self):
        return socket.socket()


class Host:
    """`prefix` runs a command on it, and `new_socket` gives the test a TCP socket there."""

    def __init__(self, address, unshare):
        self.address = address
        self._line, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self.keeper = subprocess.Popen([*unshare, sys.executable, "-S", "-c", KEEPER],
                                           stdin=theirs, stderr=subprocess.PIPE, text=True)
        self.prefix = ["nsenter", f"--target={self.keeper.pid}", "--user", "--net",
                       "--preserve-credentials"]
        try:
            self.new_socket().close()  # Until this answers, the keeper may be in our namespace.
        except (OSError, ValueError):
            pytest.skip(f"this machine allows no network namespace: {self.close()}")

    def new_socket(self):
        self._line.send(b"?")
        (descriptor,) = socket.recv_fds(self._line, 1, 1)[1]
        return socket.socket(fileno=descriptor)

    def ip(self, *commands):
        subprocess.run([*self.prefix, IP, "-batch", "-"], input="\n".join(commands), text=True,
                       check=True, timeout=PATIENCE_S)

    def close(self):
        self._line.close()
        return self.keeper.communicate(timeout=PATIENCE_S)[1].strip()


class Network(contextlib.ExitStack):
    """`gateway` is the host that has the bridge, at the subnet's first address."""

    def __init__(self, subnet):
        super().__init__()
        if not all(map(shutil.which, ["unshare", "nsenter", IP])):
            pytest.skip("network namespaces need unshare, nsenter and ip")
        self.subnet = ipaddress.ip_network(subnet)
        self.gateway = Host(str(self.subnet[1]), ["unshare", "--map-root-user", "--net"])
        self.callback(self.gateway.close)
        try:
            self.gateway.ip("link add switch type bridge", *self._raise("switch", self.gateway))
        except subprocess.CalledProcessError:
            self.close()
            pytest.skip("this machine allows no bridge in a network namespace")

    def _raise(self, link, host):
        return [f"address add {host.address}/{self.subnet.prefixlen} dev {link}",
                f"link set {link} up", "link set lo up"]

    def add_host(self, address):
        assert ipaddress.ip_address(address) in self.subnet
        host = Host(address, [*self.gateway.prefix, "unshare", "--net"])
        self.callback(host.close)
        pid = host.keeper.pid
        self.gateway.ip(f"link add to{pid} type veth peer name eth0 netns {pid}",
                        f"link set to{pid} master switch up")
        host.ip(*self._raise("eth0", host))
        return host

    def cut(self, host):
        """Drops all packets to and from the host, and tells nobody."""
        self.gateway.ip(f"link set to{host.keeper.pid} nomaster")

    def mend(self, host):
        self.gateway.ip(f"link set to{host.keeper.pid} master switch")

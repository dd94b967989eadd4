"""Clients that go away without finishing."""

import os
import signal
import socket

from wire import eventually, metrics


def test_a_reset_behind_half_a_request_frees_the_connection(daemon, protocol):
    clients = [protocol(daemon) for _ in range(20)]
    for client in clients:
        client.send(protocol.get(b"k"))
        # A socket that is closed with a reply unread resets its connection.
        assert client.socket.recv(1, socket.MSG_PEEK)

    # While the daemon is stopped, the bytes and the reset arrive as one event.
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        os.waitpid(daemon.process.pid, os.WUNTRACED)
        for client in clients:
            client.send(protocol.set(b"k", b"value")[:-4])
            client.close()
    finally:
        daemon.process.send_signal(signal.SIGCONT)

    eventually(lambda: metrics(daemon)["oneseek_connections"] == 0)
    assert protocol(daemon)(protocol.get(b"k")) is None

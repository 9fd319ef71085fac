"""The rig's relay must cause no fault of its own, which would look like one of the cluster."""

import socket
import threading
from contextlib import closing

from benchmarks.rig.proxy import Proxy


def test_connection_that_ends_at_once_does_not_end_the_relay(monkeypatch):
    """As when the server is killed, on a machine so busy that a new thread runs long first."""
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (start(thread), thread.join(0.1)))
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        closing(Proxy(server.getsockname()[1])) as proxy,
    ):
        server.settimeout(20)
        socket.create_connection(("127.0.0.1", proxy.port)).close()
        server.accept()[0].close()
        with socket.create_connection(("127.0.0.1", proxy.port), 20) as client:
            with server.accept()[0] as served:
                served.sendall(b"!")
            assert client.recv(1) == b"!"

"""A relay on loopback that can be slow, lead elsewhere or fall silent, as a network does."""

import socket
import threading
import time
from contextlib import suppress


class Proxy:
    """While cut it swallows bytes. A connection that lived through a cut stays deaf for good."""

    def __init__(self, port: int) -> None:
        self.target = port
        """Where new connections go. Those that are open stay where they are."""
        self.bytes_a_second = 0.0
        """The speed of each connection; 0 for no limit."""
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self._era = 0
        """Odd during a cut."""
        self._sockets: set[socket.socket] = {self._listener}
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        self._era |= 1

    def mend(self) -> None:
        self._era += self._era % 2

    def close(self) -> None:
        for each in list(self._sockets):
            self._drop(each)

    def _accept(self) -> None:
        """Only `close` ends this loop. Without it, clients would connect and never be answered."""
        while self._listener in self._sockets:
            with suppress(OSError):
                self._connect(self._listener.accept()[0])

    def _connect(self, near: socket.socket) -> None:
        try:
            far = socket.create_connection(("127.0.0.1", self.target))
        except OSError:
            near.close()
            return
        era = self._era
        # Both ends are set up before either relay starts, since the first may close them at once.
        for end in (near, far):
            self._sockets.add(end)
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for source, sink in ((near, far), (far, near)):
            threading.Thread(target=self._relay, args=(source, sink, era), daemon=True).start()

    def _relay(self, source: socket.socket, sink: socket.socket, era: int) -> None:
        def alive() -> bool:
            return era == self._era and era % 2 == 0

        with suppress(OSError):
            while data := source.recv(1 << 16):
                if alive():
                    sink.sendall(data)
                if self.bytes_a_second:
                    time.sleep(len(data) / self.bytes_a_second)
        self._drop(source)
        if alive():
            self._drop(sink)

    def _drop(self, each: socket.socket) -> None:
        self._sockets.discard(each)
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()

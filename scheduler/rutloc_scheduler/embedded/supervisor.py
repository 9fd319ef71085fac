"""A small process that owns an embedded cluster's processes, and ends them when its parent ends.

It reads its orders as JSON from standard input. Even SIGKILL of the parent leaves nothing behind.
"""

import ctypes
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

_PAUSE, _RESTART_PAUSE, _GRACE_SECONDS = 0.25, 1.0, 5.0
_SET_PARENT_DEATH_SIGNAL = 1


class _Ended(Exception):
    pass


class Supervisor:
    def __init__(self, orders: dict[str, Any]) -> None:
        """The first of the orders' services is the server."""
        self.orders = orders
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self.resting = self.told_to_end = False

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._on_signal)
        try:
            server, *others = self.orders["services"]
            self._start(server)
            while not self._server_is_ready():
                self._rest(0.01)
                self._look_after(server, restart=False)
            for service in others:
                self._start(service)
            while True:
                self._rest(_PAUSE)
                for service in self.orders["services"]:
                    self._look_after(service, self.orders["restart"])
        except _Ended:
            pass
        finally:
            self.resting = False
            self._stop_all()
            shutil.rmtree(self.orders["scratch"], ignore_errors=True)

    def _on_signal(self, *_: object) -> None:
        self.told_to_end = True
        if self.resting:  # anywhere else, a child could be left started but not yet recorded
            self.resting = False
            raise _Ended

    def _rest(self, seconds: float) -> None:
        self.resting = True
        if self.told_to_end or os.getppid() != self.orders["parent"]:
            raise _Ended
        time.sleep(seconds)
        self.resting = False

    def _start(self, service: dict[str, Any]) -> None:
        def end_with_supervisor() -> None:
            if sys.platform == "linux":
                ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, service["stop"])

        self.running[service["name"]] = subprocess.Popen(
            service["command"],
            env=os.environ | service["environment"],
            stdin=subprocess.DEVNULL,
            preexec_fn=end_with_supervisor,
        )

    def _server_is_ready(self) -> bool:
        """It listens while it still reads its files, and those may yet make it exit."""
        password = os.fsencode(self.orders["password"])
        question = b"*2\r\n$4\r\nAUTH\r\n$%d\r\n%s\r\nPING\r\n" % (len(password), password)
        address = "127.0.0.1", self.orders["port"]
        with suppress(OSError), socket.create_connection(address, 1) as probe:
            probe.sendall(question)
            with probe.makefile("rb") as replies:
                return [replies.readline(), replies.readline()][1].startswith(b"+PONG")
        return False

    def _look_after(self, service: dict[str, Any], restart: bool) -> None:
        code = self.running[service["name"]].poll()
        if code is None:
            return
        with suppress(OSError):
            print(f"The {service['name']} ended with status {code}.", file=sys.stderr, flush=True)
        refused = service is self.orders["services"][0] and code == 1  # as it would again
        if refused or not restart:
            raise _Ended
        self._rest(_RESTART_PAUSE)
        self._start(service)

    def _stop_all(self) -> None:
        """The server goes last, so that workers can hand back their subtrees."""
        server, *others = self.orders["services"]
        for group in (others, [server]):
            started = [(self.running.get(service["name"]), service["stop"]) for service in group]
            for process, number in started:
                if process:
                    process.send_signal(number)
            for process, _ in started:
                if process:
                    _reap(process)


def _reap(process: subprocess.Popen[bytes]) -> None:
    try:
        process.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


if __name__ == "__main__":
    Supervisor(json.load(sys.stdin)).run()

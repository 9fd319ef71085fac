"""A small process that owns an embedded cluster's processes, and ends them when its parent ends.

It reads its setup as JSON from standard input. Even SIGKILL of the parent leaves nothing behind.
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

_START_PAUSE, _PAUSE, _RESTART_PAUSE, _GRACE_SECONDS = 0.01, 0.25, 1.0, 5.0
_SET_PARENT_DEATH_SIGNAL = 1


class _Ended(Exception):
    pass


class Supervisor:
    def __init__(self, setup: dict[str, Any]) -> None:
        """The first of the setup's services is the server."""
        self.setup = setup
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self.sleeping = self.told_to_end = False

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._on_signal)
        try:
            server, *others = self.setup["services"]
            self._start(server)
            while not self._server_is_ready():
                self._sleep(_START_PAUSE)
                self._check(server, restart=False)
            for service in others:
                self._start(service)
            while True:
                self._sleep(_PAUSE)
                for service in self.setup["services"]:
                    self._check(service, self.setup["restart"])
        except _Ended:
            pass
        finally:
            self.sleeping = False
            self._stop_all()
            shutil.rmtree(self.setup["scratch"], ignore_errors=True)

    def _on_signal(self, *_: object) -> None:
        self.told_to_end = True
        if self.sleeping:  # anywhere else, a child could be left started but not yet recorded
            self.sleeping = False
            raise _Ended

    def _sleep(self, seconds: float) -> None:
        self.sleeping = True
        if self.told_to_end or os.getppid() != self.setup["parent"]:
            raise _Ended
        time.sleep(seconds)
        self.sleeping = False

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
        password = os.fsencode(self.setup["password"])
        question = b"*2\r\n$4\r\nAUTH\r\n$%d\r\n%s\r\nPING\r\n" % (len(password), password)
        address = "127.0.0.1", self.setup["port"]
        with suppress(OSError), socket.create_connection(address, 1) as probe:
            probe.sendall(question)
            with probe.makefile("rb") as replies:
                return [replies.readline(), replies.readline()][1].startswith(b"+PONG")
        return False

    def _check(self, service: dict[str, Any], restart: bool) -> None:
        code = self.running[service["name"]].poll()
        if code is None:
            return
        with suppress(OSError):
            print(f"The {service['name']} ended with status {code}.", file=sys.stderr, flush=True)
        refused = service is self.setup["services"][0] and code == 1  # as it would again
        if refused or not restart:
            raise _Ended
        self._sleep(_RESTART_PAUSE)
        self._start(service)

    def _stop_all(self) -> None:
        """The server goes last, so that workers can hand back their subtrees."""
        server, *others = self.setup["services"]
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

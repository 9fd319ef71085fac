"""Hosts in network namespaces, joined by a bridge that leads nowhere else. It needs root."""

import ctypes
import secrets
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

SERVER_ADDRESS = "10.77.0.1"
_NETWORK_NAMESPACE = 0x40000000


class NoNamespacesError(Exception):
    """This machine cannot make the hosts."""


@dataclass(frozen=True)
class Host:
    namespace: str

    @property
    def prefix(self) -> list[str]:
        """What goes before a command, to run it on this host."""
        return ["ip", "netns", "exec", self.namespace]

    def lose_packets(self, percent: int) -> None:
        """In both directions, and without a word to either end. 100 is a partition."""
        rule = f"numgen random mod 100 <= {percent - 1} drop" if percent else ""
        chains = "".join(
            f"chain {hook} {{ type filter hook {hook} priority 0; {rule}\n}}\n"
            for hook in ("input", "output")
        )
        _run(*self.prefix, "nft", f"flush ruleset\ntable ip loss {{\n{chains}}}")

    def unplug(self) -> None:
        _run(*self.prefix, "ip", "link", "delete", "eth0")


@contextmanager
def network(count: int) -> Iterator[list[Host]]:
    """Make that many hosts. Meanwhile this thread, and all it starts, is on the server's host."""
    if not (shutil.which("ip") and shutil.which("nft")):
        raise NoNamespacesError("it needs iproute2 and nftables")
    name = f"rutloc-{secrets.token_hex(4)}"
    server, *hosts = (Host(f"{name}-{number}") for number in range(count + 1))
    with ExitStack() as stack:
        try:
            for host in (server, *hosts):
                _run("ip", "netns", "add", host.namespace)
                stack.callback(_run, "ip", "netns", "delete", host.namespace)
                _ip(host, "link set lo up")
            _ip(server, "link add br0 type bridge", "link set br0 up")
            _ip(server, f"address add {SERVER_ADDRESS}/24 dev br0")
            for number, host in enumerate(hosts, 2):
                pair = f"link add to{number} type veth peer name eth0 netns {host.namespace}"
                _ip(server, pair, f"link set to{number} master br0 up")
                _ip(host, f"address add 10.77.0.{number}/24 dev eth0", "link set eth0 up")
                host.lose_packets(0)
        except subprocess.CalledProcessError as error:
            raise NoNamespacesError(error.stderr.strip()) from None
        home = stack.enter_context(Path("/proc/thread-self/ns/net").open())
        with Path("/run/netns", server.namespace).open() as there:
            _enter(there.fileno())
        stack.callback(_enter, home.fileno())
        yield hosts


def _enter(namespace: int) -> None:
    if ctypes.CDLL(None, use_errno=True).setns(namespace, _NETWORK_NAMESPACE):
        raise OSError(ctypes.get_errno(), "the network namespace cannot be entered")


def _ip(host: Host, *commands: str) -> None:
    for command in commands:
        _run("ip", "-netns", host.namespace, *command.split())


def _run(*words: str) -> None:
    subprocess.run(words, check=True, capture_output=True, text=True)

"""Build images with buildah, and run commands in them. It needs root, and no container engine."""

import json
import shutil
import ssl
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
_PYTHON = f"""FROM debian-bootstrap
RUN apt-get install --yes --no-install-recommends python3-venv && python3 -m venv /opt/python \\
    && apt-get clean && rm -r /var/lib/apt/lists/*
COPY certificates {_CERTIFICATES}
ENV PATH=/opt/python/bin:/usr/sbin:/usr/bin PIP_CERT={_CERTIFICATES}
"""
_REDIS = """FROM debian-bootstrap
RUN apt-get install --yes --no-install-recommends redis-server \\
    && install --directory --owner redis /data
WORKDIR /data
"""
_READ_ONLY = 'mount --bind -r "$0" "$0" && mount -t tmpfs -o mode=755 none "$0/run" && exec "$@"'
"""buildah has no option for a read-only root, and itself writes to /run."""


class Store:
    """Images and containers in a folder of their own, apart from the machine's."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        places = ["--root", f"{folder}/storage", "--runroot", f"{folder}/run"]
        self.command = ["buildah", "--storage-driver", "vfs", *places]

    def ask(self, *words: str | Path) -> str:
        done = subprocess.run([*self.command, *words], check=True, stdout=subprocess.PIPE)
        return done.stdout.decode().strip()

    def build(self, context: Path, tag: str, target: str | None = None) -> None:
        options = ["--isolation", "chroot", "--layers", "--tag", tag]
        options += ["--target", target] if target else []
        subprocess.run([*self.command, "build", *options, context], check=True)

    def layers(self, image: str) -> list[str]:
        found = json.loads(self.ask("inspect", "--type", "image", image))
        return list(found["OCIv1"]["rootfs"]["diff_ids"])

    def size(self, image: str) -> int:
        """The bytes of its layers, not compressed."""
        listed = json.loads((self.folder / "storage/vfs-layers/layers.json").read_text())
        sizes = {each.get("diff-digest"): each.get("diff-size", 0) for each in listed}
        return sum(sizes[layer] for layer in self.layers(image))

    def bootstrap(self, python: str, redis: str) -> None:
        """Make stand-ins for the two public images, from Debian 12. pip trusts what we trust."""
        if "debian-bootstrap" not in self.ask("images"):
            container = self.ask("from", "scratch")
            root = self.ask("mount", container)
            subprocess.run(["debootstrap", "--variant=minbase", "bookworm", root], check=True)
            shutil.rmtree(Path(root, "var/cache/apt/archives"))
            self.ask("commit", "--rm", container, "debian-bootstrap")
        with tempfile.TemporaryDirectory() as context:
            trusted = ssl.get_default_verify_paths().cafile or _CERTIFICATES
            shutil.copy(trusted, Path(context, "certificates"))
            for tag, steps in [(python, _PYTHON), (redis, _REDIS)]:
                Path(context, "Dockerfile").write_text(steps)
                self.build(Path(context), tag)


class Image:
    """One copy of an image's files. No command can write to it, so all can share it."""

    def __init__(self, store: Store, name: str, addresses: Mapping[str, str]) -> None:
        known = [f"--add-host={host}:{address}" for host, address in addresses.items()]
        self._store, self._container = store, store.ask("from", *known, name)
        self.root = Path(store.ask("mount", self._container))
        for file in ("etc/hosts", "etc/hostname", "etc/resolv.conf"):
            (self.root / file).touch()  # buildah mounts its own over these

    def fill(self, volume: Path, place: str) -> None:
        """As Docker does, give a new volume the owner and the rights of its place in the image."""
        if not volume.exists():
            volume.mkdir(parents=True)
            shutil.copymode(own := self.root / place.lstrip("/"), volume)
            shutil.chown(volume, own.stat().st_uid, own.stat().st_gid)

    def start(
        self, prefix: Sequence[str], options: Sequence[str], words: Sequence[str], **streams: Any
    ) -> "subprocess.Popen[bytes]":
        guard = ["unshare", "--mount", "sh", "-c", _READ_ONLY, str(self.root)]
        run = [*self._store.command, "run", "--isolation", "chroot", *options, self._container]
        command = [*prefix, *guard, *run, "--", *words]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, **streams)


def send(signal: int, run: "subprocess.Popen[bytes]", everyone: bool = False) -> None:
    """Signal the command in a container, or all of its processes. buildah hands on no signal."""
    for each in psutil.Process(run.pid).children(recursive=True) if run.poll() is None else ():
        with suppress(psutil.NoSuchProcess):
            if "buildah" not in "".join(each.cmdline()[:1]):
                each.send_signal(signal)
                if not everyone:
                    return

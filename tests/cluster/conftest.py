import pytest

from benchmarks.rig.rig import Rig
from benchmarks.rig.server import KINDS, binary_of


def _rig(kind, folder):
    if binary_of(kind) is None:
        pytest.skip(f"this machine has no {kind} server")
    with Rig(kind, folder) as rig:
        yield rig
    if rig.log.exists():
        print(log := rig.log.read_text())
        assert rig.server.address.password[:16] not in log


@pytest.fixture(params=KINDS)
def rig(request, tmp_path):
    """Each server in turn, with no worker or scheduler yet. No log may hold its password."""
    yield from _rig(request.param, tmp_path)


@pytest.fixture
def one_rig(tmp_path):
    """The same, for what does not depend on the kind of server."""
    yield from _rig(KINDS[0], tmp_path)


@pytest.fixture(autouse=True)
def no_outside_cluster(monkeypatch):
    for name in ("RUTLOC_CLUSTER", "RUTLOC_PASSWORD", "RUTLOC_FLOWER_PASSWORD"):
        monkeypatch.delenv(name, raising=False)

from tests.cluster.conftest import no_outside_cluster, one_rig, rig  # noqa: F401

"""The files for Docker, Kubernetes and Slurm, checked with none of the three."""

import os
import re
import subprocess
import sys
from importlib.metadata import packages_distributions
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from rutloc.cli import rutloc

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "deploy" / "kubernetes"
FILES = yaml.safe_load((FOLDER / "kustomization.yaml").read_text())["resources"]
RESOURCES = [each for name in FILES for each in yaml.safe_load_all((FOLDER / name).read_text())]
PODS = {
    each["metadata"]["name"]: each["spec"]["template"]
    for each in RESOURCES
    if "template" in each["spec"]
}


def options_of(words):
    """As the real command reads them."""
    assert words[0] == "rutloc"
    return rutloc.get_command(None, words[1]).make_context(words[1], words[2:]).params


def test_manifests_meet_the_schemas_and_a_misspelt_field_would_not():
    assert sorted([*FILES, "kustomization.yaml"]) == sorted(each.name for each in FOLDER.iterdir())
    for each in RESOURCES:
        kubernetes_validate.validate(each, "1.34", strict=True)
    wrong = RESOURCES[0] | {"spec": RESOURCES[0]["spec"] | {"replica": 1}}
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(wrong, "1.34", strict=True)


def test_manifests_agree_with_each_other_and_with_the_commands():
    services = {each["metadata"]["name"]: each for each in RESOURCES if each["kind"] == "Service"}
    for name, service in services.items():
        assert service["spec"]["selector"] == PODS[name]["metadata"]["labels"]
    own = {name: pod["spec"]["containers"][0] for name, pod in PODS.items()}
    port = services["rutloc-redis"]["spec"]["ports"][0]["port"]
    for name in set(own) - {"rutloc-redis"}:
        variables = {each["name"]: each.get("value") for each in own[name]["env"]}
        assert variables["RUTLOC_CLUSTER"] == f"redis://rutloc-redis:{port}/0"
        assert variables["RUTLOC_PASSWORD"] is None  # it comes from a secret
    assert options_of(own["rutloc-scheduler"]["command"])["wait_for_server"]
    (scaler,) = (each for each in RESOURCES if each["kind"] == "HorizontalPodAutoscaler")
    each_pod = scaler["spec"]["metrics"][0]["external"]["target"]["averageValue"]
    assert options_of(own["rutloc-worker"]["command"])["concurrency"] == int(each_pod)


def test_batch_script_starts_one_pool_with_the_tasks_cores(tmp_path):
    """A stand-in for srun prints what it is given."""
    (tmp_path / "srun").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "srun").chmod(0o755)
    given = {"PATH": f"{tmp_path}:{os.defpath}", "SLURM_CPUS_PER_TASK": "6"}

    def run(**variables):
        command = ["sh", ROOT / "deploy" / "slurm" / "workers.sbatch"]
        return subprocess.run(command, env=given | variables, capture_output=True, text=True)

    assert "Set RUTLOC_CLUSTER" in run().stderr
    words = run(RUTLOC_CLUSTER="redis://127.0.0.1").stdout.split()
    options = options_of(words[words.index("rutloc") :])
    assert (options["concurrency"], options["exit_when_idle"]) == (6, 600)


def test_workers_need_no_library_that_their_image_leaves_out():
    """Neither on the way from the command line, nor anywhere in the core or the worker."""
    absent = re.search(r'NOT_FOR_WORKERS="(.*)"', (ROOT / "Dockerfile").read_text())[1].split("|")
    script = "import sys, rutloc.cli.services, rutloc.api.cluster, rutloc_scheduler.health"
    done = subprocess.run([sys.executable, "-c", f"{script}; print(*sys.modules)"], stdout=-1)
    used = {name.partition(".")[0] for name in done.stdout.decode().split()}
    for file in [*ROOT.glob("rutloc_core/**/*.py"), *ROOT.glob("worker/**/*.py")]:
        used |= set(re.findall(r"^\s*(?:import|from) (\w+)", file.read_text(), re.MULTILINE))
    owners = packages_distributions()
    needed = {each.lower().replace("_", "-") for name in used for each in owners.get(name, ())}
    assert {"click", "celery", "numba"} <= needed and needed.isdisjoint(absent)

"""The choice models, one to a file.

Each file has `build(instance) -> Model` and `bound(model, constraints) -> Bound`. Importing it
compiles its kernels or loads them from the cache, so only the one in use is imported.
"""

from importlib import import_module
from types import ModuleType

from rutloc_core.models.protocol import Model
from rutloc_core.problem.instance import Instance

MODELS = ("logit", "nearest", "nested")
"""The values of `Instance.model`. A sampled model is `nearest` with a zone for each draw."""


def module_of(model: str) -> ModuleType:
    if model not in MODELS:
        raise ValueError(f"unknown model {model!r}: this release has {', '.join(MODELS)}")
    return import_module(f"{__name__}.{model}")


def build_model(instance: Instance) -> Model:
    return module_of(instance.model).build(instance)

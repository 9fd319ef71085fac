"""The choice models, one to a file.

Each file has `build(instance) -> SetFunction`. Importing it compiles its kernels or loads them from
the cache, so only the one in use is imported.
"""

from importlib import import_module
from types import ModuleType

from rutloc_core.capabilities import MODELS
from rutloc_core.models.protocol import SetFunction
from rutloc_core.problem.instance import Instance


def module_of(model: str, sparse: bool = False) -> ModuleType:
    if model not in MODELS:
        raise ValueError(f"unknown model {model!r}: this release has {', '.join(MODELS)}")
    if sparse and not MODELS[model].sparse:
        raise ValueError(f"the {model} model needs a full table of costs")
    return import_module(f"{__name__}.{'sparse.model' if sparse else MODELS[model].solved_as}")


def build_model(instance: Instance) -> SetFunction:
    if instance.capacitated:
        if not MODELS[instance.model].capacity_bound:
            raise ValueError(f"the {instance.model} model has no bounds on loads")
        return import_module(f"{__name__}.capacitated.model").Capacitated(instance)
    return module_of(instance.model, instance.sparse).build(instance)

"""Compile, or load from the cache, the kernels that a search calls."""

from importlib import import_module

from rutloc_core.capabilities import MODELS
from rutloc_core.models import module_of
from rutloc_core.search.bound_choice import bound_class, sparse_bound


def load_kernels(
    model: str, method: str = "auto", capacitated: bool = False, sparse: bool = False
) -> None:
    import_module("rutloc_core.search.explore")
    module_of(model, sparse)
    if capacitated:
        import_module("rutloc_core.models.capacitated.model")
        kernels = ["transport", *["sparse_transport"] * sparse]
        for name in kernels if MODELS[model].all_or_nothing else [*kernels, "balancing"]:
            import_module(f"rutloc_core.models.capacitated.{name}")
    if method == "intloc":
        import_module("rutloc_core.bounds.intloc")
    elif method == "auto" and sparse:
        bound_class(sparse_bound(capacitated))
    elif method == "auto" and MODELS[model].bound:
        bound_class(MODELS[model].capacity_bound if capacitated else MODELS[model].bound)

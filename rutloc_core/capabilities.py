"""What each choice model can do. Other code asks this table, and compares no model's name.

`--help` reads it, so it imports nothing heavy.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    solved_as: str
    """The `Instance.model` that the core solves, which is a module of `rutloc_core.models`."""
    options: tuple[str, ...] = ()
    """The options and columns about choice that it reads. It ignores the others."""
    bound: str
    """The folder of `rutloc_core.bounds` that holds its dual bound."""
    capacity_bound: str = ""
    """The same where loads have bounds. It is empty if they may have none."""
    proofs: bool = True
    intloc: bool = False

    @property
    def sampled(self) -> bool:
        """Whether it is solved on draws of its noise, with a zone for each draw."""
        return "draws" in self.options


_GUMBEL = ("alpha", "attractiveness")
MODELS = {
    "logit": Capabilities(
        solved_as="logit",
        options=_GUMBEL,
        bound="logit",
        capacity_bound="capacitated.logit",
        intloc=True,
    ),
    "capture": Capabilities(solved_as="capture", options=_GUMBEL, bound="logit"),
    "nested": Capabilities(
        solved_as="nested", options=(*_GUMBEL, "dissimilarity"), bound="nested", proofs=False
    ),
    "nearest": Capabilities(
        solved_as="nearest", bound="subgradient", capacity_bound="capacitated.knapsack"
    ),
    "probit": Capabilities(
        solved_as="nearest",
        options=("draws", "sigma", "correlation", "covariance"),
        bound="subgradient",
    ),
    "sampled": Capabilities(solved_as="nearest", options=("draws", "sampler"), bound="subgradient"),
}
CORE_MODELS = tuple(name for name, model in MODELS.items() if model.solved_as == name)
"""The values of `Instance.model`."""

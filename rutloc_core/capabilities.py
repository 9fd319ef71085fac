"""What each choice model can do. Other code asks this table, and compares no model's name.

A model has nothing that it does not claim here. `--help` reads this, so it imports nothing heavy.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    solved_as: str
    """The `Instance.model` that the core solves: a module of `models`, and of `models.choice`."""
    meaning: str
    """Explains it to a reader of the report."""
    options: tuple[str, ...] = ()
    """The options and columns about choice that it reads. It ignores the others."""
    sampled: bool = False
    """Whether it is solved on draws of its noise, with a zone for each draw."""
    all_or_nothing: bool = False
    """Whether each zone of the core's instance takes its cheapest alternative."""
    additive: bool = False
    """Whether a constant added to all of a zone's costs adds just that to its term of the total."""
    exponential: bool = False
    """Whether a site's pull is exp(-α cost). Power decay then takes logarithms of the costs."""
    bound: str = ""
    """The folder of `rutloc_core.bounds` with its dual bound. Without, the paper's rules prune."""
    sharp_bound: str = ""
    """The same where choice is all but certain. Only a `Logit` can be judged so."""
    capacity_bound: str = ""
    """The same where loads have bounds. It is empty if they may have none."""
    capture: str = ""
    """The core model that counts the demand which its sites win, if there is one."""
    fair: str = ""
    """The core model in which a head counts the exponential of its cost, if there is one."""
    sparse: str = ""
    """Its form in `models.sparse.lists`, if it can be solved without a full table of costs."""
    proofs: bool = False
    districts: bool = False
    intloc: bool = False


_GUMBEL = ("alpha", "attractiveness")
_OWN_LIKING = "Each person weighs travel against a liking of their own for each site"
_NEAREST = Capabilities(
    solved_as="nearest",
    meaning="Everyone goes to the nearest open site",
    all_or_nothing=True,
    additive=True,
    bound="subgradient",
    capture="nearest",
    proofs=True,
    districts=True,
)
MODELS = {
    "logit": Capabilities(
        solved_as="logit",
        meaning="Nearer sites draw more people, but not everyone goes to the nearest (logit)",
        options=_GUMBEL,
        additive=True,
        exponential=True,
        bound="logit",
        sharp_bound="subgradient",
        capacity_bound="capacitated.logit",
        capture="capture",
        fair="fair",
        sparse="LOGSUM",
        proofs=True,
        districts=True,
        intloc=True,
    ),
    "capture": Capabilities(
        solved_as="capture",
        meaning="The share of logit choice that the sites win",
        options=_GUMBEL,
        exponential=True,
        bound="logit",
        sparse="SHARE",
        proofs=True,
        districts=True,
    ),
    "fair": Capabilities(
        solved_as="fair",
        meaning="The exponential of the expected cost of logit choice",
        options=_GUMBEL,
        exponential=True,
        bound="fair",
        proofs=True,
    ),
    "nested": Capabilities(
        solved_as="nested",
        meaning="Nearer sites draw more people, and like sites compete most (nested logit)",
        options=(*_GUMBEL, "dissimilarity"),
        additive=True,
        exponential=True,
        bound="nested",
        proofs=True,
    ),
    "nearest": replace(
        _NEAREST, capacity_bound="capacitated.knapsack", sparse="BEST", fair="nearest"
    ),
    "probit": replace(
        _NEAREST,
        meaning=f"{_OWN_LIKING} (probit)",
        options=("draws", "sigma", "correlation", "covariance"),
        sampled=True,
    ),
    "sampled": replace(
        _NEAREST, meaning=f"{_OWN_LIKING} (sampled)", options=("draws", "sampler"), sampled=True
    ),
}
CORE_MODELS = tuple(name for name, model in MODELS.items() if model.solved_as == name)
"""The values of `Instance.model`."""

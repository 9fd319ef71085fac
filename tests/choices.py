"""Expected costs and shares under a model's formulas, or on a sample."""

from functools import cached_property

import numpy as np

from rutloc_core.models import build_model
from rutloc_core.models.capacitated.reports import flows
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.protocol import Flows, Offer
from rutloc_core.models.sampled import Sample


class Chosen:
    def __init__(self, given):
        self.sample = given if isinstance(given, Sample) else None
        self.instance = given.instance if self.sample else given

    @cached_property
    def model(self):
        return build_model(self.sample.expand() if self.sample else self.instance)

    def expected_costs(self, plan):
        return self._flows(plan).expected_costs

    def shares(self, plan):
        """Zones by all sites."""
        shares = np.zeros(self.instance.costs.shape)
        shares[:, plan] = self._flows(plan).shares
        return shares

    def _flows(self, plan):
        if self.sample:
            return self.sample.flows(plan, choice_of("nearest").flows)
        if self.instance.capacitated and plan.any():
            expected, shares = (
                np.zeros(len(self.instance.demand)),
                np.zeros(self.instance.costs.shape),
            )
            for offer, found in flows(self.instance, plan):
                expected[offer.zones] = found.expected_costs
                zones = np.arange(len(expected))[offer.zones, None]
                np.add.at(shares, (zones, offer.sites), found.shares)
            return Flows(expected, shares[:, plan])
        return choice_of(self.instance.model).flows(Offer.of(self.instance, plan))

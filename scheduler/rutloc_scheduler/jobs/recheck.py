"""Evaluate a job's plan again from its sites. Of a large problem, only those sites are kept."""

import json
import math

from rutloc_core.models.conditioning import conditioned_model
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger import encoding, problems
from rutloc_worker.ledger.client import Ledger
from rutloc_worker.ledger.jobs import JobState


def rechecked_plan(ledger: Ledger, state: JobState, search: Search | None) -> Plan:
    """Refuse a plan that is infeasible, or worse than it claims. A `search` spares a download."""
    assert state.plan
    if search is None:
        # What is left out of G depends on every site, and adding it back would lose digits.
        if state.plan.sites and not state.scale.constant and problems.is_large(ledger, state.job):
            return _from_open_sites(ledger, state, state.plan)
        instance = problems.fetch(ledger, state.job)
        settings = encoding.fetch_settings(ledger, state.job)
        search = Search(conditioned_model(instance), instance.constraints, settings)
    encoding.sites_from_json(json.dumps(state.plan.sites), search.model.sites)
    return search.recheck(state.plan)


def _from_open_sites(ledger: Ledger, state: JobState, plan: Plan) -> Plan:
    sites = tuple(sorted(set(plan.sites)))
    instance, constraints = problems.fetch_sites(ledger, state.job, sites)
    model = conditioned_model(instance)
    value = model.value(~instance.constraints.forbidden) + model.scale.constant
    allowed = constraints.allows(plan.mask(len(constraints.required)))
    if not (allowed and plan.value <= value + state.scale.tolerance(value) and value > -math.inf):
        raise UnreadableError("the stored plan does not have its stored cost")
    return Plan(value, sites)

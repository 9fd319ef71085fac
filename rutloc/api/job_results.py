"""A job's result, with no more of the job downloaded than it needs.

The figures of an ended job need its problem. Those of a large job are worked out once, by the
scheduler or by a client that waits for the job, and left in the ledger for all others.
"""

import json
import logging
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import fields, replace

from rutloc.analysis.build_order import BuildOrder
from rutloc.api.result import Result, beside_least_cost
from rutloc.problem.context import Context
from rutloc.solving.least_cost import least_cost
from rutloc.solving.steps import Steps
from rutloc.solving.ties import with_shorter_trips
from rutloc_core.models.protocol import never
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import Limits, Report
from rutloc_core.solve.start import load
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan
from rutloc_scheduler.dispatch import Destination
from rutloc_scheduler.jobs.conclusion import report_of
from rutloc_worker.ledger import encoding, jobs, problems
from rutloc_worker.ledger.address import VARIABLE, Address
from rutloc_worker.ledger.client import Ledger
from rutloc_worker.ledger.errors import ClusterError
from rutloc_worker.ledger.jobs import JobState

_PREPARING_SECONDS = 120
_COMPARING_SECONDS = 60
"""For the plan of least cost, beside a fair one."""
_log = logging.getLogger("rutloc.scheduler")


def brief_context(ledger: Ledger, job: str) -> Context:
    """The context without the arrays that may follow its first line."""
    line = b""
    for chunk in encoding.fetch_chunks(ledger, job, "labels"):
        head, found, _ = chunk.partition(b"\n")
        line += head
        if found:
            break
    with suppress(ValueError, TypeError, RecursionError):  # `from_bytes` then says what is wrong
        line = json.dumps(json.loads(line) | {"sample": None}).encode()
    return Context.from_bytes(line)


def stored_problem(ledger: Ledger, job: str) -> tuple[Instance, Context]:
    instance = problems.fetch(ledger, job)
    return instance, Context.from_bytes(encoding.fetch_labels(ledger, job), instance)


def result_of(ledger: Ledger, job: str, report: Report, hooks: Hooks) -> Result:
    if not report.status.finished or report.status == Status.FAILED:
        return Result.of(report, brief_context(ledger, job))
    state = jobs.read(ledger, job)
    current = report_of(state) == report
    if current and (kept := _from_json(jobs.kept_result(ledger, job))):
        return kept
    return _worked_out(ledger, state, report, hooks, keep=current)


def prepare_result(ledger: Ledger, state: JobState) -> None:
    """Store a large job's figures. Another process does it, so a lack of memory ends only that.

    If it fails, the first client works them out.
    """
    from rutloc_scheduler.embedded.cluster import environment_for, python

    if report_of(state).status == Status.FAILED or not problems.is_large(ledger, state.job):
        return
    told = json.dumps([state.job, state.ended, state.conclusion, state.history]).encode()
    environment = environment_for(ledger.address)
    try:
        subprocess.run(
            python(__name__),
            input=told,
            env=environment,
            capture_output=True,
            timeout=_PREPARING_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError) as error:
        _log.warning("The figures of job %s are left to its clients: %s", state.job, error)


def _prepare_as_told() -> None:
    job, ended, conclusion, history = json.load(sys.stdin)
    ledger = Ledger(Address.parse(os.environ[VARIABLE]))
    state = jobs.read(ledger, job)
    if state.ended == ended and state.conclusion is None:
        state = replace(state, conclusion=conclusion, history=tuple(map(tuple, history)))
        _worked_out(ledger, state, report_of(state), Hooks(), keep=True)


def _worked_out(
    ledger: Ledger, state: JobState, report: Report, hooks: Hooks, keep: bool
) -> Result:
    job = state.job
    instance, context = stored_problem(ledger, job)
    load(instance, settings := encoding.fetch_settings(ledger, job), hooks)
    arrays, ranked = context.stated(instance), (state.sequence or {}).get("ranked", ())
    if not ranked:  # its leader has settled the ties
        report = with_shorter_trips(report, arrays, context, never)
    result = Result.of(report, context, instance, [Plan(v, tuple(sites)) for v, sites in ranked])
    if context.question.aversion:
        limits, quiet = Limits(_COMPARING_SECONDS), replace(hooks, watch=None, keep_proof=None)
        here = Destination(workers=0)
        steps = Steps(replace(settings, proof=False), limits, here, quiet, context.site_ids)
        result = beside_least_cost(result, least_cost(steps, arrays, context, report), context)
        result = replace(result, seconds=report.seconds)
    if keep and (context.question.aversion or problems.is_large(ledger, job)):
        with suppress(ClusterError, ValueError):
            if _from_json(text := result.to_json().encode()) == result:
                jobs.keep_result(ledger, state, text)
    return result


def _from_json(text: bytes | None) -> Result | None:
    """None if there is none, or if it comes from a release with other figures."""
    if text is None:
        return None
    from pydantic import TypeAdapter

    with suppress(ValueError, TypeError, RecursionError, KeyError, AttributeError):
        keys = json.loads(text)
        order = BuildOrder(tuple(keys.pop("build_order")), tuple(keys.pop("build_gains")))
        if {*keys, "_order"} == {"version", *(each.name for each in fields(Result))}:
            result = TypeAdapter(Result).validate_json(text)
            return replace(result, _order=order)
    return None


if __name__ == "__main__":
    _prepare_as_told()

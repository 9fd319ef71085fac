"""The handlers and templates that rutloc puts into Flower."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Any

import prometheus_client
from flower.views import BaseHandler
from flower.views.workers import WorkerView
from tornado import template, web

from rutloc_scheduler.monitoring import job_rows
from rutloc_scheduler.monitoring.metrics import ClusterMetrics
from rutloc_worker.ledger.client import SCHEDULERS, WORKERS, Ledger
from rutloc_worker.ledger.errors import ClusterError

_TABS = '<ul class="app-nav navbar-nav">'
_OWN = Path(__file__).parent


class Templates(template.Loader):
    """Flower's templates and ours. Its navigation bar gains a tab."""

    def _create_template(self, name: str) -> template.Template:
        own = _OWN / name
        text = (own if own.is_file() else Path(self.root, name)).read_text("utf-8")
        if name == "navbar.html":
            text = text.replace(_TABS, _TABS + '{% include "jobs_tab.html" %}', 1)
        return template.Template(text, name=name, loader=self)


class JobsPage(BaseHandler):
    def initialize(self, ledger: Ledger) -> None:
        self.ledger = ledger

    @web.authenticated
    async def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.render("jobs.html", chart=job_rows, **await asyncio.to_thread(self._contents))

    def _contents(self) -> dict[str, Any]:
        try:
            rows, older = job_rows.rows_of(self.ledger)
            workers, schedulers = (len(self.ledger.present(each)) for each in (WORKERS, SCHEDULERS))
        except ClusterError as error:
            return {"trouble": str(error)}
        counts = {"older": older, "workers": workers, "schedulers": schedulers}
        return {"trouble": "", "rows": rows, **counts}


class WorkerPage(WorkerView):
    """A worker answers Flower only between tasks. Until it has, its page says that it is busy."""

    def initialize(self, ledger: Ledger) -> None:
        self.ledger = ledger

    @web.authenticated
    async def get(self, name: str) -> None:
        try:
            await super().get(name)
        except web.HTTPError:
            if not await asyncio.to_thread(self._is_registered, name):
                raise
            self.render("busy_worker.html", name=name)

    def _is_registered(self, name: str) -> bool:
        with suppress(ClusterError):
            return name in self.ledger.present(WORKERS)
        return False


class MetricsPage(BaseHandler):
    """As Flower's own, except that waiting for the server holds up no other page."""

    async def get(self) -> None:
        self.application.purge_offline_worker_metrics()
        self.set_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
        self.write(await asyncio.to_thread(prometheus_client.generate_latest))


def routes(ledger: Ledger) -> list[web.URLSpec]:
    prometheus_client.REGISTRY.register(ClusterMetrics(ledger))
    return [
        web.url(r"/jobs", JobsPage, {"ledger": ledger}, name="jobs"),
        web.url(r"/worker/(.+)", WorkerPage, {"ledger": ledger}),
        web.url(r"/metrics", MetricsPage),
    ]

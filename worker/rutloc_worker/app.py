"""The Celery app. A message only wakes a worker: losing or repeating one loses no work."""

from typing import Any

from celery import Celery
from celery.loaders.app import AppLoader
from kombu.exceptions import KombuError
from kombu.transport import redis as redis_transport
from redis import RedisError

from rutloc_core.status import Status
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import QUEUE, Ledger
from rutloc_worker.ledger.connection import OUT_OF_MEMORY, TIMEOUTS
from rutloc_worker.ledger.errors import UnreachableError

TASK = "rutloc.explore"


class _Loader(AppLoader):
    def read_configuration(self, env: str = "") -> dict[str, Any]:
        return {}


class _App(Celery):
    """Celery puts CELERY_… variables above an app's settings. They are another program's."""

    backend_cls = "disabled"
    url: str

    def connection_for_read(self, url: str | None = None, **options: Any) -> Any:
        return super().connection_for_read(self.url, **options)

    def connection_for_write(self, url: str | None = None, **options: Any) -> Any:
        return super().connection_for_write(self.url, **options)


def make_app(address: Address) -> Celery:
    app = _App("rutloc", loader=_Loader, set_as_current=False, fixups=[])
    # The TLS options travel apart, since Celery verifies no certificate for a bare rediss:// URL.
    app.url = address.with_password().replace("rediss://", "redis://", 1)
    app.conf.update(
        broker_url=app.url,
        broker_use_ssl=address.tls,
        broker_transport_options={
            **TIMEOUTS,
            "health_check_interval": 10,
            "socket_keepalive": True,
            "priority_steps": [0],
            "ack_emulation": False,
            "max_retries": 0,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        control_exchange="rutloc",
        event_exchange="rutloc.events",
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_prefetch_count_reduction=False,
    )
    return app


def lend_connection(ledger: Ledger) -> None:
    """Send this process's messages and events on the ledger's connection.

    Celery then holds two of its own, which wait for wake-ups and for Flower's questions.
    """

    class Channel(redis_transport.Channel):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            self.async_pool.disconnect()  # it was opened only for a ping

        def conn_or_acquire(self, client: Any = None) -> Any:
            return ledger.borrowed()

    redis_transport.Transport.Channel = Channel


def wake(app: Celery, ledger: Ledger, idle_worker: str = "", seconds: float = 0.0) -> None:
    """Send idle workers to the jobs whose turn it is. A worker names itself as it falls idle."""
    for job in ledger.run("turns", QUEUE, idle_worker, seconds):
        try:
            _send(app, job.decode())
        except (KombuError, RedisError, OSError) as error:
            if "maxmemory" not in str(error):
                raise UnreachableError(f"No wake-up could be sent to {ledger.address}.") from None
            jobs.halt(ledger, job.decode(), Status.FAILED, OUT_OF_MEMORY)


def _send(app: Celery, job: str) -> None:
    with app.producer_or_acquire() as producer:
        try:
            app.send_task(TASK, args=[job], argsrepr=f"job {job}", producer=producer)
        except Exception:
            producer.connection.collect()  # it may lead to a server that is now a replica
            raise

"""The Celery app."""

import os
from typing import Any

from celery import Celery, signals

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "myoscope.settings")

app = Celery("myoscope")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(["recordings", "inference"])
app.set_default()  # Otherwise only the thread that imported this module would send tasks through it.


@signals.worker_ready.connect
def _worker_ready(**_: Any) -> None:
    from inference import presence, tasks

    presence.announce(app.amqp.queues.consume_from)
    tasks.wake_waiting_jobs.delay()


@signals.beat_init.connect
def _scheduler_ready(**_: Any) -> None:
    from inference import presence

    presence.announce([presence.SCHEDULER])

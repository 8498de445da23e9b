"""Celery's entry points. A message carries no work, only the news that a queue has some."""

from celery import shared_task

from inference import runner, services
from inference.models import JobItem
from recordings.models import ACTIVE_STATES


@shared_task
def work(queue: str) -> None:
    runner.run_next_item(queue)


@shared_task
def wake_waiting_jobs() -> None:
    """Make up for a lost message or a dead worker."""
    for queue in JobItem.objects.filter(state__in=ACTIVE_STATES).order_by().values_list("queue", flat=True).distinct():
        services.wake_workers(queue)

"""Submitting and cancelling jobs."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from accounts import audit
from accounts.models import User
from emgcore.errors import InputError
from inference.kinds import KINDS
from inference.methods import registry
from inference.methods.evaluation import patient_folds
from inference.model_store import starter_model
from inference.models import Job, JobKind, TrainedModel
from recordings.models import ACTIVE_STATES, Cohort, Patient, WorkState
from recordings.waking import wake

DEFAULT_METHOD = "nemgnet-compact"


@transaction.atomic
def submit_job(
    *,
    actor: User | None,
    kind: str,
    cohort: Cohort,
    model: TrainedModel | None = None,
    method: str = DEFAULT_METHOD,
    name: str = "",
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    cross_validate: bool = False,
) -> Job:
    """Queue a job. `train` makes a model with `method` and `settings`; the others use `model`, or the starter."""
    if kind not in KINDS:
        raise InputError(f'"{kind}" is not a kind of job. Use {", ".join(KINDS)}.')
    job = Job(kind=kind, cohort=cohort, created_by=actor)
    if kind == JobKind.TRAIN:
        if model or len(name) > 100:
            raise InputError("Training makes a new model. Give it a name of up to 100 characters, and no model.")
        registry.check_settings(method, settings)
        if cross_validate:  # Refuse now, and not after the training.
            patient_folds(dict(cohort.patients.values_list("pseudonym", "diagnosis")))
        job.options = {
            "method": method,
            "settings": dict(settings or {}),
            "seed": seed,
            "name": name or f"{method} on {cohort.name}"[:100],
            "cross_validate": cross_validate,
        }
    else:
        if settings:
            raise InputError("Settings are for training. Other jobs use those of their model.")
        job.model = model or starter_model()
        job.options = {"method": job.model.method, "settings": job.model.settings, "seed": seed}
    shares = KINDS[kind].split(job)
    if not shares:
        raise InputError(f"{cohort.name} has no patients. Import some first.")
    job.total = sum(total for _, total in shares)
    job.save()
    for patients, total in shares:
        job.items.create(queue=KINDS[kind].queue, total=total).patients.set(Patient.objects.filter(pk__in=patients))
    audit.record(actor, "job.submitted", job, kind=kind)
    wake_workers(KINDS[kind].queue)
    return job


def wake_workers(queue: str) -> None:
    wake("inference.tasks.work", queue, queue=queue)


@transaction.atomic
def cancel_job(*, actor: User | None, job: Job) -> Job:
    """A running item notices at its next report of progress."""
    if Job.objects.filter(pk=job.pk, state__in=ACTIVE_STATES).update(
        state=WorkState.CANCELLED, finished_at=timezone.now()
    ):
        job.items.filter(state__in=ACTIVE_STATES).update(state=WorkState.CANCELLED)
        audit.record(actor, "job.cancelled", job)
    job.refresh_from_db()
    return job

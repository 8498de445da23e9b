"""The kinds of job: how each is split into items, and what an item does."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from emgcore.stats import classification
from inference.methods import registry
from inference.methods.base import Model, MuscleSignals, PatientResult, PatientSignals, Progress
from inference.methods.evaluation import patient_folds
from inference.methods.model_file import dump_model
from inference.model_store import loaded_model, store_model
from inference.models import Job, JobItem, JobKind, MusclePrediction, Prediction
from recordings.models import Patient, RecordingKind
from recordings.samples import load_signal

_PATIENTS_PER_ITEM = 8
_TRAINING_STEPS = 100

Share = tuple[Sequence[UUID], int]
"""An item's patients, and the units of progress that it is worth."""
Commit = Callable[[], None]
"""Stores an item's results. It runs at most once, in the transaction that marks the item as done."""


@dataclass(frozen=True)
class Kind:
    queue: str
    split: Callable[[Job], list[Share]]
    run: Callable[[JobItem, Progress], Commit]
    summarise: Callable[[Job], dict[str, Any]] = lambda job: {}


def _signals(patients: QuerySet[Patient]) -> list[PatientSignals]:
    """Keyed by pseudonym. The order of keys seeds training, and a row's UUID would differ from site to site."""
    return [
        PatientSignals(
            patient.pseudonym,
            [
                MuscleSignals(
                    str(muscle.pk),
                    muscle.location,
                    [load_signal(r) for r in muscle.recordings.all() if r.kind == RecordingKind.NEEDLE],
                )
                for muscle in patient.muscles.all()
            ],
            patient.diagnosis,
        )
        for patient in patients.prefetch_related("muscles__recordings")
    ]


def _fit(job: Job, patients: QuerySet[Patient], progress: Progress) -> Model:
    return registry.train(
        job.options["method"],
        _signals(patients),
        seed=job.options["seed"],
        settings=job.options["settings"],
        progress=progress,
    )


def _store_predictions(job: Job, results: Iterable[PatientResult], *, out_of_fold: bool) -> None:
    for result in results:
        prediction, _ = Prediction.objects.update_or_create(
            model=job.model,
            patient=job.cohort.patients.get(pseudonym=result.key),
            out_of_fold=out_of_fold,
            defaults={
                "job": job,
                "diagnosis": result.diagnosis or "",
                "probabilities": result.probabilities,
                "reason": result.reason,
            },
        )
        prediction.muscles.all().delete()
        MusclePrediction.objects.bulk_create(
            MusclePrediction(prediction=prediction, muscle_id=muscle.key, probabilities=muscle.probabilities)
            for muscle in result.muscles
        )


def _split_training(job: Job) -> list[Share]:
    diagnoses = dict(job.cohort.patients.exclude(diagnosis="").values_list("pk", "diagnosis"))
    registry.check_trainable(list(diagnoses.values()))
    return [(list(diagnoses), _TRAINING_STEPS)]


def _train(item: JobItem, progress: Progress) -> Commit:
    job = item.job
    model = _fit(job, item.patients.all(), progress)
    model.card["simulated"] = job.cohort.is_simulated

    def commit() -> None:
        job.model = store_model(dump_model(model), name=job.options["name"], cohort=job.cohort)
        job.model.training_patients.set(item.patients.all())
        job.save(update_fields=["model"])

    return commit


def _split_folds(job: Job) -> list[Share]:
    patients = {patient.pseudonym: patient for patient in job.cohort.patients.all()}
    folds = patient_folds({key: patient.diagnosis for key, patient in patients.items()}, seed=job.options["seed"])
    return [([patients[key].pk for key in fold], _TRAINING_STEPS) for fold in folds]


def _run_fold(item: JobItem, progress: Progress) -> Commit:
    others = JobItem.objects.filter(job=item.job).exclude(pk=item.pk)
    model = _fit(item.job, Patient.objects.filter(pk__in=others.values("patients")), progress)
    results = model.diagnose(_signals(item.patients.all()))
    return lambda: _store_predictions(item.job, results, out_of_fold=True)


def _score_folds(job: Job) -> dict[str, Any]:
    scored = job.predictions.exclude(diagnosis="").exclude(patient__diagnosis="")
    rows = list(scored.select_related("patient"))
    reference, predicted = [row.patient.diagnosis for row in rows], [row.diagnosis for row in rows]
    return {
        "patients": len(rows),
        "left_out": job.predictions.count() - len(rows),
        "accuracy": classification.accuracy(reference, predicted),
        "balanced_accuracy": classification.balanced_accuracy(reference, predicted),
        "auroc": classification.auroc(reference, [row.vector for row in rows]),
    }


def _split_patients(job: Job) -> list[Share]:
    keys = list(job.cohort.patients.values_list("pk", flat=True))
    batches = [keys[start : start + _PATIENTS_PER_ITEM] for start in range(0, len(keys), _PATIENTS_PER_ITEM)]
    return [(batch, len(batch)) for batch in batches]


def _diagnose(item: JobItem, progress: Progress) -> Commit:
    assert item.job.model_id is not None
    results = loaded_model(item.job.model_id).diagnose(_signals(item.patients.all()))
    return lambda: _store_predictions(item.job, results, out_of_fold=False)


KINDS: dict[str, Kind] = {
    JobKind.TRAIN: Kind("gpu", _split_training, _train),
    JobKind.EVALUATE: Kind("gpu", _split_folds, _run_fold, _score_folds),
    JobKind.DIAGNOSE: Kind("cpu", _split_patients, _diagnose),
}

"""Cross-validation. Whatever is fitted in a fold is fitted on that fold's training part alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emgcore.errors import InputError
from emgcore.stats import classification
from emgcore.vocabulary import DIAGNOSES
from inference.methods import registry
from inference.methods.base import PatientSignals, Probabilities, Progress, no_progress, part_of
from inference.methods.diagnosis.ensemble import fit_ensemble
from inference.methods.diagnosis.segments import SegmentedPatient
from inference.methods.diagnosis.vote import Votes, soft_vote
from inference.methods.splits import (
    FEWEST_TO_CROSS_VALIDATE,
    FEWEST_TO_TRAIN,
    count_classes,
    require_patients,
    stratified_folds,
)

LEAK_WARNING = (
    "This split leaks patients: overlapping segments of one recording are in both training and testing. "
    "Its figures overstate how the model does on new patients."
)
LEVELS = ("segment", "muscle", "patient")

Cohort = list[SegmentedPatient]


def patient_folds(diagnoses: Mapping[str, str], *, folds: int = 5, seed: int = 0) -> list[list[str]]:
    """The keys that each fold holds out, stratified. Patients with no diagnosis are in none."""
    _check_folds(folds)
    keys = sorted(key for key, diagnosis in diagnoses.items() if diagnosis)
    labels = [diagnoses[key] for key in keys]
    require_patients(labels, FEWEST_TO_CROSS_VALIDATE, "Cross-validation")
    if min(count_classes(labels).values()) // 2 < FEWEST_TO_TRAIN:
        folds = max(folds, 3)  # Halves would leave too few to train on.
    return [[keys[at] for at in fold] for fold in stratified_folds(labels, folds, seed)]


def _check_folds(folds: int) -> None:
    if folds < 2:
        raise InputError(f"Cross-validation needs at least 2 folds, not {folds}.")


def split_patients(cohort: Cohort, folds: int, seed: int) -> list[tuple[Cohort, Cohort]]:
    """The training and the testing part of each fold, with whole patients held out."""
    held_out = patient_folds({patient.key: patient.diagnosis for patient in cohort}, folds=folds, seed=seed)
    return [
        (
            [patient for patient in cohort if patient.key not in keys],
            [patient for patient in cohort if patient.key in keys],
        )
        for keys in map(set, held_out)
    ]


def split_segments(cohort: Cohort, folds: int, seed: int) -> list[tuple[Cohort, Cohort]]:
    """The same with segments dealt out at random, as several papers do. It leaks patients."""
    rng = np.random.default_rng(seed)
    dealt = {
        recording: (rng.permutation(len(recording)) + rng.integers(folds)) % folds
        for patient in cohort
        for recording in patient.recordings
    }

    def part(fold: int, *, testing: bool) -> Iterator[SegmentedPatient]:
        for patient in cohort:
            muscles = []
            for muscle in patient.muscles:
                kept = [replace(r, starts=r.starts[(dealt[r] == fold) == testing]) for r in muscle.recordings]
                muscles.append(replace(muscle, recordings=[recording for recording in kept if len(recording)]))
            if any(muscle.recordings for muscle in muscles):
                yield replace(patient, muscles=muscles)

    return [(list(part(fold, testing=False)), list(part(fold, testing=True))) for fold in range(folds)]


SPLITS = {"patient": split_patients, "segment": split_segments}


def check_split(split: str) -> None:
    if split not in SPLITS:
        raise InputError(f'"{split}" is not a split. Use {" or ".join(SPLITS)}.')


@dataclass(frozen=True)
class _Tested:
    """What one fold made of one patient's held-out segments."""

    votes: Votes
    probabilities: Probabilities


def evaluate(
    method: str,
    patients: Sequence[PatientSignals],
    *,
    split: str = "patient",
    folds: int = 5,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Figures for segments, muscles and patients, each over the pooled predictions of all folds."""
    check_split(split)
    _check_folds(folds)
    implementation, settings = registry.find_method(method), registry.full_settings(method, settings)
    progress = progress or no_progress
    if split == "patient":
        require_patients([patient.diagnosis for patient in patients], FEWEST_TO_CROSS_VALIDATE, "Cross-validation")
    cohort = registry.usable_cohort(implementation, patients, settings, part_of(progress, 0, 2, 100))
    parts = SPLITS[split](cohort, folds, seed)
    for training, _ in parts:
        registry.check_trainable([patient.diagnosis for patient in training])

    tested: dict[str, list[_Tested]] = {patient.key: [] for patient in cohort}
    for number, (training, testing) in enumerate(parts):
        start, stop = (2 + 98 * edge // len(parts) for edge in (number, number + 1))
        ensemble = fit_ensemble(implementation, training, settings, seed, part_of(progress, start, stop, 100))
        for patient in testing:
            votes = ensemble.votes(patient)
            tested[patient.key].append(_Tested(votes, ensemble.decide(votes)))

    rows = [(level, patient.diagnosis, row) for patient in cohort for level, row in _pool(tested[patient.key])]
    return {
        "method": method,
        "settings": settings,
        "seed": seed,
        "split": split,
        "folds": len(parts),
        "leaks_patients": split == "segment",
        **({"warning": LEAK_WARNING} if split == "segment" else {}),
        "classes": list(DIAGNOSES),
        "patients_left_out": len(patients) - len(cohort),
        **{level: _figures([(truth, row) for at, truth, row in rows if at == level]) for level in LEVELS},
    }


def _pool(folds: Sequence[_Tested]) -> Iterator[tuple[str, Probabilities]]:
    """Each prediction for one patient, with its level. Only a split by segment tests a patient in several folds."""
    for muscle in zip(*(fold.votes.segments for fold in folds), strict=True):
        if groups := [group for recordings in muscle for group in recordings]:
            yield from (("segment", row) for row in np.concatenate(groups))
            yield "muscle", soft_vote(groups)
    yield "patient", np.mean([fold.probabilities for fold in folds], axis=0)


def _figures(rows: Sequence[tuple[str, Probabilities]]) -> dict[str, Any]:
    reference = [truth for truth, _ in rows]
    probabilities = np.array([row for _, row in rows])
    predicted = [DIAGNOSES[at] for at in probabilities.argmax(axis=1)]
    return {
        "count": len(rows),
        "accuracy": classification.accuracy(reference, predicted),
        "balanced_accuracy": classification.balanced_accuracy(reference, predicted),
        "auroc": classification.auroc(reference, probabilities),
        "confusion": classification.confusion(reference, predicted).tolist(),
    }

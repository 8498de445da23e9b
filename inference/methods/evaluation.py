"""Cross-validation. Whatever is fitted in a fold is fitted on that fold's training part alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from emgcore.errors import InputError
from emgcore.vocabulary import DIAGNOSES
from inference.methods import registry
from inference.methods.base import PatientSignals, Probabilities, Progress, no_progress, part_of
from inference.methods.diagnosis import familiarity
from inference.methods.diagnosis.ensemble import Ensemble, mostly
from inference.methods.diagnosis.figures import figures, intervals
from inference.methods.diagnosis.fitting import fit_ensemble
from inference.methods.diagnosis.reading import check_signal
from inference.methods.diagnosis.segments import SegmentedPatient
from inference.methods.diagnosis.vote import Votes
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
LEVELS = ("segment", "recording", "muscle", "patient")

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
    """The training and the testing part of each fold, with whole patients held out.

    Unusable patients are dealt out too, so that the folds are the same whichever signal is read.
    """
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
                kept = [r.take((dealt[r] == fold) == testing) for r in muscle.recordings]
                muscles.append(replace(muscle, outcomes=[r if len(r) else "in other folds" for r in kept]))
            yield replace(patient, muscles=muscles)

    return [(list(part(fold, testing=False)), list(part(fold, testing=True))) for fold in range(folds)]


SPLITS = {"patient": split_patients, "segment": split_segments}


def check_split(split: str) -> None:
    if split not in SPLITS:
        raise InputError(f'"{split}" is not a split. Use {" or ".join(SPLITS)}.')


class _Tally:
    """Held-out predictions. Only a split by segment predicts a case in several folds, and then they are averaged."""

    def __init__(self) -> None:
        self.segments: list[tuple[str, Probabilities]] = []
        self.cases: dict[str, dict[tuple[Any, ...], list[Probabilities]]] = {level: {} for level in LEVELS[1:]}
        self.unfamiliar: dict[str, bool] = {}

    def add(self, ensemble: Ensemble, patient: SegmentedPatient, votes: Votes) -> None:
        def note(level: str, probabilities: Probabilities, *place: int) -> None:
            self.cases[level].setdefault((patient.diagnosis, patient.key, *place), []).append(probabilities)

        for at, (muscle, recordings) in enumerate(zip(patient.muscles, votes.segments, strict=True)):
            usable = [number for number, outcome in enumerate(muscle.outcomes) if not isinstance(outcome, str)]
            for number, rows in zip(usable, recordings, strict=True):
                self.segments += [(patient.diagnosis, row) for row in rows]
                note("recording", ensemble.calibrated([rows]), at, number)
            if recordings:
                note("muscle", ensemble.calibrated(recordings), at)
        note("patient", ensemble.decide(votes))
        flags = [familiarity.is_unfamiliar(ensemble.weights, recording) for recording in patient.recordings]
        self.unfamiliar[patient.key] = mostly(flags)

    def figures(self, level: str) -> dict[str, Any]:
        pairs = self.segments
        if level != "segment":
            pairs = [(key[0], np.mean(rows, axis=0)) for key, rows in sorted(self.cases[level].items())]
        reference, probabilities = [truth for truth, _ in pairs], np.array([row for _, row in pairs])
        result = figures(reference, probabilities)
        if level == "patient":
            result |= {"intervals": intervals(reference, probabilities), "unfamiliar": sum(self.unfamiliar.values())}
        return result


def evaluate(
    method: str,
    patients: Sequence[PatientSignals],
    *,
    split: str = "patient",
    folds: int = 5,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    test_on: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Figures for each of `LEVELS`, over the pooled predictions of all folds.

    It trains on the setting `signal`, and tests on `test_on`, which is by default the same.
    """
    check_split(split)
    _check_folds(folds)
    implementation, settings = registry.find_method(method), registry.full_settings(method, settings)
    progress, train_on = progress or no_progress, settings["signal"]
    test_on = train_on if test_on is None else test_on
    check_signal(test_on)
    if split == "patient":
        require_patients([patient.diagnosis for patient in patients], FEWEST_TO_CROSS_VALIDATE, "Cross-validation")
    elif test_on != train_on:
        raise InputError("A split by segment cannot test on another signal than it trains on. Split by patient.")

    parts: dict[str, list[tuple[Cohort, Cohort]]] = {}
    for at, signal in enumerate(dict.fromkeys([train_on, test_on])):
        cohort = registry.divide_labelled(
            implementation, patients, settings, signal, part_of(progress, at, at + 1, 100)
        )
        registry.trainable(cohort)
        parts[signal] = SPLITS[split](cohort, folds, seed)
    trainings = [registry.trainable(training) for training, _ in parts[train_on]]
    simulated = registry.simulated_cohort(implementation, settings, len(cohort), seed, part_of(progress, 2, 4, 100))

    tally, selections = _Tally(), []
    for number, (training, (_, held_out)) in enumerate(zip(trainings, parts[test_on], strict=True)):
        start, stop = (4 + 96 * edge // len(trainings) for edge in (number, number + 1))
        fitted = fit_ensemble(implementation, training, simulated, settings, seed, part_of(progress, start, stop, 100))
        selections += [candidate["settings"] for candidate in fitted.selection if candidate["chosen"]]
        testing = [patient for patient in held_out if patient.recordings]
        for patient, votes in zip(testing, fitted.ensemble.votes(testing), strict=True):
            tally.add(fitted.ensemble, patient, votes)

    return {
        "method": method,
        "settings": settings,
        **({"chosen_in_each_fold": selections} if selections else {}),
        "seed": seed,
        "split": split,
        "folds": len(trainings),
        "train_on": train_on,
        "test_on": test_on,
        "leaks_patients": split == "segment",
        **({"warning": LEAK_WARNING} if split == "segment" else {}),
        "classes": list(DIAGNOSES),
        "patients_left_out": len(patients) - len(tally.cases["patient"]),
        **{level: tally.figures(level) for level in LEVELS},
    }

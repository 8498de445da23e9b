"""Divide-and-Vote over an ensemble of any method's classifiers.

The training patients are split into inner folds, and one member is trained without each. Every patient thus has a
member that never saw them, whose votes the regression is fitted on. New patients are read by all members.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from emgcore.errors import InputError
from emgcore.vocabulary import DIAGNOSES
from inference.methods.base import (
    Model,
    MuscleResult,
    PatientResult,
    PatientSignals,
    Probabilities,
    Progress,
    Settings,
    Weights,
    part_of,
)
from inference.methods.diagnosis.method import Classifier, Method
from inference.methods.diagnosis.segments import SegmentedPatient, Segments, divide_patient
from inference.methods.diagnosis.vote import Votes, apply_regression, fit_regression
from inference.methods.settings import Number
from inference.methods.splits import stratified_folds

OPTIONS: Mapping[str, Number] = {"members": Number(4, 2, 10)}


@dataclass(frozen=True, eq=False)
class Ensemble:
    method: Method
    settings: Settings
    weights: Weights
    """`present`, `regression`, and each member's own under `member0/`, `member1/` and so on."""

    def votes(self, patient: SegmentedPatient) -> Votes:
        return _collect_votes(patient, self._members, self.weights["present"])

    def decide(self, votes: Votes) -> Probabilities:
        return apply_regression(self.weights["regression"], votes.features, self.weights["present"])

    def check(self) -> None:
        """Refuse weights that no training could have given."""
        present, regression = (self.weights.get(name, np.empty(0)) for name in ("present", "regression"))
        classes = len(DIAGNOSES)
        shapes_fit = present.shape == (classes,) and regression.shape == (classes + 1, classes)
        if not (shapes_fit and present.dtype == bool and present.any() and self._member_weights()):
            raise InputError("Some of its weights are missing.")

    def _member_weights(self) -> list[Weights]:
        members: dict[str, Weights] = {}
        for path in sorted(self.weights):
            member, _, name = path.partition("/")
            if name:
                members.setdefault(member, {})[name] = self.weights[path]
        return list(members.values())

    @cached_property
    def _members(self) -> list[Classifier]:
        return [self.method.classifier(weights, self.settings) for weights in self._member_weights()]


def fit_ensemble(
    method: Method, cohort: Sequence[SegmentedPatient], settings: Settings, seed: int, progress: Progress
) -> Ensemble:
    """Every patient of `cohort` must have a diagnosis and a usable recording."""
    diagnoses = [patient.diagnosis for patient in cohort]
    present = np.isin(DIAGNOSES, diagnoses)
    folds = stratified_folds(diagnoses, settings["members"], seed)
    cohorts = [[patient for at, patient in enumerate(cohort) if at not in fold] for fold in map(set, folds)]
    members = method.fit(cohorts, settings, seed, part_of(progress, 0, 95, 100))

    weights: Weights = {"present": present}
    features = np.empty((len(cohort), len(DIAGNOSES)))
    for number, (fold, member) in enumerate(zip(folds, members, strict=True)):
        classifier = method.classifier(member, settings)
        features[fold] = [_collect_votes(cohort[at], [classifier], present).features for at in fold]
        weights |= {f"member{number}/{name}": array for name, array in member.items()}
        part_of(progress, 95, 100, 100)(number + 1, len(folds))
    weights["regression"] = fit_regression(features, diagnoses)
    return Ensemble(method, settings, weights)


def _collect_votes(patient: SegmentedPatient, members: Sequence[Classifier], present: NDArray[np.bool_]) -> Votes:
    def classify(segments: Segments) -> Probabilities:
        known = np.mean([member(segments) for member in members], axis=0).clip(1e-12) * present
        return np.asarray(known / known.sum(axis=1, keepdims=True))

    return Votes([[classify(recording) for recording in muscle.recordings] for muscle in patient.muscles])


@dataclass(kw_only=True, eq=False)
class VotingModel(Model):
    implementation: Method

    def __post_init__(self) -> None:
        self._ensemble = Ensemble(self.implementation, self.settings, self.weights)
        self._ensemble.check()

    def diagnose(self, patients: Sequence[PatientSignals]) -> list[PatientResult]:
        return [self._diagnose_one(patient) for patient in patients]

    def _diagnose_one(self, signals: PatientSignals) -> PatientResult:
        patient = divide_patient(signals, lambda signal: self.implementation.divide(signal, self.settings))
        if not patient.recordings:
            faults = ", or ".join(dict.fromkeys(patient.faults))
            reason = f"Every recording is {faults}." if faults else "There are no recordings."
            return PatientResult(patient.key, None, None, [MuscleResult(m.key, None) for m in patient.muscles], reason)
        votes = self._ensemble.votes(patient)
        muscles = [
            MuscleResult(muscle.key, None if vote is None else _by_class(vote))
            for muscle, vote in zip(patient.muscles, votes.muscles, strict=True)
        ]
        probabilities = self._ensemble.decide(votes)
        return PatientResult(patient.key, DIAGNOSES[probabilities.argmax()], _by_class(probabilities), muscles)


def _by_class(probabilities: Probabilities) -> dict[str, float]:
    return dict(zip(DIAGNOSES, probabilities.tolist(), strict=True))

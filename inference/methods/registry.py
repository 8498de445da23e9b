"""The methods by name, and training one."""

import pkgutil
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from emgcore.errors import InputError
from emgcore.fingerprint import fingerprint
from inference.methods.base import NOTICE, Model, PatientSignals, Progress, Settings, no_progress, part_of
from inference.methods.diagnosis import ensemble
from inference.methods.diagnosis.method import Method
from inference.methods.diagnosis.segments import SegmentedPatient, divide_patient
from inference.methods.settings import complete_settings
from inference.methods.splits import FEWEST_TO_TRAIN, count_classes, require_patients

METHODS = {
    "nemgnet-compact": "inference.methods.diagnosis.nemgnet:COMPACT",
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f'"{name}" is not a method. Use {", ".join(METHODS)}.')
    method: Method = pkgutil.resolve_name(METHODS[name])
    return method


def full_settings(method: str, settings: Mapping[str, Any] | None) -> Settings:
    return complete_settings(method, {**find_method(method).options, **ensemble.OPTIONS}, settings)


def check_settings(method: str, settings: Mapping[str, Any] | None) -> None:
    """Raise an `InputError` for an unknown method, setting or value."""
    full_settings(method, settings)


def check_trainable(diagnoses: Sequence[str]) -> None:
    """Raise an `InputError` if patients with these diagnoses, one each, are too few to train on."""
    require_patients(diagnoses, FEWEST_TO_TRAIN, "Training")


def usable_cohort(
    method: Method, patients: Sequence[PatientSignals], settings: Settings, progress: Progress
) -> list[SegmentedPatient]:
    """The patients who have a diagnosis and a usable recording, in an order that the caller's does not change."""
    cohort = []
    labelled = sorted((patient for patient in patients if patient.diagnosis), key=lambda patient: patient.key)
    for done, patient in enumerate(labelled):
        progress(done, len(labelled))
        cohort.append(divide_patient(patient, lambda signal: method.divide(signal, settings)))
    usable = [patient for patient in cohort if patient.recordings]
    try:
        check_trainable([patient.diagnosis for patient in usable])
    except InputError as error:
        faults = dict.fromkeys(fault for patient in cohort if not patient.recordings for fault in patient.faults)
        if not faults:
            raise
        raise InputError(f"{error} Left out: patients whose every recording is {', or '.join(faults)}.") from None
    return usable


def train(
    method: str,
    patients: Sequence[PatientSignals],
    *,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Model:
    """Train on the patients who have a diagnosis and a usable recording. Progress is in per cent."""
    implementation, settings, progress = find_method(method), full_settings(method, settings), progress or no_progress
    cohort = usable_cohort(implementation, patients, settings, part_of(progress, 0, 5, 100))
    fitted = ensemble.fit_ensemble(implementation, cohort, settings, seed, part_of(progress, 5, 100, 100))
    keys = {patient.key for patient in cohort}
    signals = [s for patient in patients if patient.key in keys for muscle in patient.muscles for s in muscle.signals]
    recordings = [recording for patient in cohort for recording in patient.recordings]
    classes = count_classes([patient.diagnosis for patient in cohort])
    card = {
        "method": method,
        "description": implementation.description,
        "settings": settings,
        "seed": seed,
        "classes": list(classes),
        "training": {
            "patients": len(cohort),
            "patients_by_class": classes,
            "patients_left_out": len(patients) - len(cohort),
            "recordings": len(recordings),
            "segments": sum(map(len, recordings)),
        },
        "myoscope_version": version("myoscope"),
        "notice": NOTICE,
    }
    return ensemble.VotingModel(
        method=method,
        settings=settings,
        card=card,
        fingerprints=sorted(set(map(fingerprint, signals)) - {""}),  # Sorted, so that they do not group by patient.
        weights=fitted.weights,
        implementation=implementation,
    )

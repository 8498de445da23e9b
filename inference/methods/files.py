"""Patients from files, for the commands that need no database."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from emgcore.discovery import manifest_of_folder
from emgcore.errors import InputError, InputErrors
from emgcore.formats import ReadOptions, read_record, role_of
from emgcore.manifest import Entry, is_manifest, read_manifest
from emgcore.muscles import muscle_location
from emgcore.signal import Signal
from inference.methods.base import MuscleSignals, PatientSignals


def patients_of_manifest(path: Path) -> list[PatientSignals]:
    """Of a manifest or a folder. Keyed by ID as written, with the site in front where two sites use the same one."""
    first_rows: dict[tuple[str, str], Entry] = {}
    signals: dict[tuple[str, str], dict[tuple[str, str], list[Signal]]] = {}
    manifest = manifest_of_folder(path) if path.is_dir() else read_manifest(path)
    for entry, record in manifest.records():
        if not first_rows.setdefault(entry.patient_key, entry).diagnosis:
            first_rows[entry.patient_key] = entry  # One row is enough to give the diagnosis.
        signals.setdefault(entry.patient_key, {}).setdefault((entry.side, entry.muscle), []).append(record.signal)
    uses = Counter(entry.patient for entry in first_rows.values())
    return [
        PatientSignals(
            entry.patient if uses[entry.patient] == 1 else f"{entry.site}/{entry.patient}",
            [
                MuscleSignals(f"{side} {muscle}".strip(), muscle_location(muscle), recordings)
                for (side, muscle), recordings in signals[key].items()
            ],
            entry.diagnosis,
        )
        for key, entry in first_rows.items()
    ]


def patients_of_paths(paths: Sequence[Path], options: ReadOptions) -> list[PatientSignals]:
    """The patients of each manifest. Any other file is a recording of a patient of its own, named after it."""
    patients, problems = [], []
    uses = Counter(path.stem for path in paths)
    for path in paths:
        try:
            if path.is_dir() or (role_of(path) != "recording" and is_manifest(path)):
                patients += patients_of_manifest(path)
            else:
                key = path.stem if uses[path.stem] == 1 else str(path)
                patients.append(PatientSignals(key, [MuscleSignals(key, "", [read_record(path, options).signal])]))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputErrors(problems)
    return patients

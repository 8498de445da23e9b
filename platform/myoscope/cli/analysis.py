"""The commands that work on files, and need no database."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Group
from rich.table import Table

from emgcore.errors import InputError
from emgcore.vocabulary import DIAGNOSES
from myoscope.cli.options import Channel, Gain, Rate, Unit, read_options
from myoscope.cli.output import Json, emit, progress_bar

if TYPE_CHECKING:
    from inference.methods.base import Model, PatientResult

_PATIENTS_AT_ONCE = 64
_FIGURES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced",
    "auroc": "AUROC",
    "brier": "Brier",
    "calibration_error": "Calibration",
}

Manifest = Annotated[Path, typer.Argument(help="A table with the columns file, patient, muscle and diagnosis.")]
Method = Annotated[str, typer.Option(metavar="NAME", help="The method, such as motor-unit-features.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A setting of the method, such as steps=300.")
]
ModelFile = Annotated[Path | None, typer.Option(help="A file from `myoscope train`. Default: the starter.")]
IntervalsFile = Annotated[
    Path | None, typer.Option(help="What physicians marked: a table with the columns file, start_s, end_s and kind.")
]
_SIGNALS = "raw|physician|detected"
TrainOn = Annotated[str | None, typer.Option(metavar=_SIGNALS, help="What to learn from. Default: detected volition.")]
TestOn = Annotated[str | None, typer.Option(metavar=_SIGNALS, help="What to read. Default: what it trained on.")]


def inspect(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    rate: Rate = None,
    unit: Unit = None,
    gain: Gain = None,
    channel: Channel = None,
    as_json: Json = False,
) -> None:
    """Show how a recording is read, and what is wrong with it."""
    from emgcore.formats import read_record
    from emgcore.quality import assess

    record = read_record(file, read_options(rate, unit, gain, channel))
    signal, quality = record.signal, assess(record.signal, record.flags)
    result = {
        "rate_hz": signal.rate_hz,
        "channels": signal.channels,
        "samples": signal.sample_count,
        "duration_s": signal.duration_s,
        "rms_uv": signal.rms_uv,
        "flags": quality.kinds,
        "flagged_ranges": [asdict(flag) for flag in quality.flags],
    }
    text = (
        f"Rate      {signal.rate_hz:.10g} Hz\n"
        f"Channels  {signal.channels}\n"
        f"Samples   {signal.sample_count} ({signal.duration_s:.2f} s)\n"
        f"RMS       {signal.rms_uv:.1f} µV"
    )
    emit(result, as_json, "\n".join([text, *(f"Flag      {flag}" for flag in quality.flags)]))


def diagnose(
    files: Annotated[list[Path], typer.Argument(help="A manifest, or recordings that are each one patient.")],
    model: ModelFile = None,
    signal: TestOn = None,
    intervals: IntervalsFile = None,
    rate: Rate = None,
    unit: Unit = None,
    gain: Gain = None,
    channel: Channel = None,
    as_json: Json = False,
) -> None:
    """Diagnose patients with a trained model."""
    from emgcore.fingerprint import fingerprint, matching
    from inference.methods.base import NOTICE
    from inference.methods.files import patients_of_paths

    trained = _load(model)
    _check_signals([signal or trained.settings["signal"]], intervals)
    patients = patients_of_paths(files, read_options(rate, unit, gain, channel), intervals)
    fingerprints = [{fingerprint(s) for muscle in patient.muscles for s in muscle.signals} for patient in patients]
    known = matching(set().union(*fingerprints), trained.fingerprints)
    results: list[PatientResult] = []
    with progress_bar("Diagnosing") as progress:
        for first in range(0, len(patients), _PATIENTS_AT_ONCE):
            results += trained.diagnose(patients[first : first + _PATIENTS_AT_ONCE], signal=signal)
            progress(len(results), len(patients))
    rows = [_row(result, in_training_data=bool(own & known)) for result, own in zip(results, fingerprints, strict=True)]

    table = Table("Patient", "Diagnosis", *map(str.capitalize, DIAGNOSES), "Note", box=None)
    for row in rows:
        shares = [f"{row['probabilities'][name]:.2f}" if row["probabilities"] else "" for name in DIAGNOSES]
        remarks = {"Unfamiliar.": row["unfamiliar"], "In the training data.": row["in_training_data"]}
        remark = " ".join([row.get("reason", ""), *(text for text, holds in remarks.items() if holds)]).strip()
        table.add_row(row["patient"], row["diagnosis"] or "none", *shares, remark)
    limits = listed if isinstance(listed := trained.card.get("limits"), list) else []
    report = {"method": trained.method, "patients": rows, "limits": limits, "notice": NOTICE}
    emit(report, as_json, Group(table, *map(str, limits), NOTICE))


def _row(result: "PatientResult", *, in_training_data: bool) -> dict[str, Any]:
    def reason(text: str) -> dict[str, str]:
        return {"reason": text} if text else {}

    return {
        "patient": result.key,
        "diagnosis": result.diagnosis,
        "probabilities": result.probabilities,
        **reason(result.reason),
        "unfamiliar": result.unfamiliar,
        "in_training_data": in_training_data,
        "muscles": [
            {
                "muscle": muscle.key,
                "probabilities": muscle.probabilities,
                "recordings": [
                    {"probabilities": r.probabilities, "unfamiliar": r.unfamiliar, **reason(r.reason)}
                    for r in muscle.recordings
                ],
            }
            for muscle in result.muscles
        ],
    }


def train(
    manifest: Manifest,
    method: Method,
    out: Annotated[Path, typer.Option(help="Where to write the model, as safetensors.")],
    train_on: TrainOn = None,
    intervals: IntervalsFile = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Train a model on the patients of a manifest that have a diagnosis."""
    from inference.methods import registry
    from inference.methods.files import patients_of_manifest
    from inference.methods.model_file import dump_model

    chosen = registry.full_settings(method, _parse_settings(settings) | ({"signal": train_on} if train_on else {}))
    _check_signals([chosen["signal"]], intervals)
    if out.resolve() == manifest.resolve():
        raise InputError(f"{out} is the manifest. Give --out another name.")
    with _draft_of(out) as draft:
        patients = patients_of_manifest(manifest, intervals)
        with progress_bar("Training") as progress, _naming(manifest):
            model = registry.train(method, patients, seed=seed, settings=chosen, progress=progress)
        with _explaining(out, "written"):
            draft.write_bytes(dump_model(model))
            draft.replace(out)
    used = model.card["training"]
    text = f"Trained {method} on {used['recordings']} recordings of {used['patients']} patients, and wrote {out}."
    emit(model.card, as_json, "\n".join([text, *_left_out(used), model.card["notice"]]))


def evaluate(
    manifest: Manifest,
    method: Method,
    split: Annotated[str, typer.Option(metavar="patient|segment", help="What to hold out. Segments leak.")] = "patient",
    folds: Annotated[int, typer.Option(min=2, max=100, help="A small cohort gets fewer.")] = 5,
    train_on: TrainOn = None,
    test_on: TestOn = None,
    intervals: IntervalsFile = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Cross-validate a method on the patients of a manifest that have a diagnosis."""
    from inference.methods import evaluation, registry
    from inference.methods.base import NOTICE
    from inference.methods.files import patients_of_manifest

    chosen = registry.full_settings(method, _parse_settings(settings) | ({"signal": train_on} if train_on else {}))
    _check_signals([chosen["signal"], test_on or chosen["signal"]], intervals)
    evaluation.check_split(split)
    patients = patients_of_manifest(manifest, intervals)
    with progress_bar("Cross-validating") as progress, _naming(manifest):
        result = evaluation.evaluate(
            method, patients, split=split, folds=folds, seed=seed, settings=chosen, test_on=test_on, progress=progress
        )
    table = Table("Level", "Count", *_FIGURES.values(), box=None)
    for level in evaluation.LEVELS:
        figures = (result[level][name] for name in _FIGURES)
        table.add_row(level, str(result[level]["count"]), *("–" if x is None else f"{x:.3f}" for x in figures))
    edges = (result["patient"]["intervals"][name] for name in _FIGURES)
    table.add_row("  95 %", "", *(f"{pair[0]:.2f}–{pair[1]:.2f}" if pair else "–" for pair in edges))
    heading = (
        f"{method}, {result['folds']} folds, {result['train_on']} to {result['test_on']}. "
        f"{result.get('warning', 'Whole patients were held out.')}"
    )
    emit(result | {"notice": NOTICE}, as_json, Group(heading, table, *_left_out(result), NOTICE))


def simulate(
    out: Annotated[Path, typer.Option(help="A new or empty folder.")],
    patients: Annotated[int, typer.Option(min=1, help="Shared equally among the three classes.")] = 12,
    muscles: Annotated[int, typer.Option(help="For each patient.")] = 2,
    duration: Annotated[float, typer.Option(metavar="SECONDS", help="Of each recording.")] = 5.0,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Write a simulated cohort: WFDB recordings and their manifest."""
    from emgcore.simulator import SimulatedRecording, simulate_cohort, write_cohort

    total = patients * muscles
    with _explaining(out, "written"), progress_bar("Simulating") as progress:
        if out.exists() and any(out.iterdir()):
            raise InputError(f"{out} is not empty. Give --out a new or empty folder.")

        def recordings() -> Iterator[SimulatedRecording]:
            cohort = simulate_cohort(patients=patients, seed=seed, muscles=muscles, duration_s=duration)
            for done, recording in enumerate(cohort):
                progress(done, total)
                yield recording

        manifest = write_cohort(recordings(), out)
    result = {"manifest": str(manifest), "patients": patients, "recordings": total, "simulated": True}
    emit(result, as_json, f"Wrote {total} simulated recordings of {patients} patients, listed in {manifest}.")


def _load(path: Path | None) -> "Model":
    from inference.methods.model_file import STARTER_PATH, load_model

    path = path or STARTER_PATH
    with _explaining(path, "read"):
        model = load_model(path.read_bytes(), path.name)
    with _naming(path.name):
        model.check()
    return model


def _check_signals(signals: list[str], intervals: Path | None) -> None:
    from inference.methods.diagnosis.reading import check_signal

    for signal in signals:
        check_signal(signal)
    if "physician" in signals and not intervals:
        raise InputError("Physicians' volition needs --intervals, a table of file, start_s, end_s and kind.")
    if intervals and "physician" not in signals:
        raise InputError(f"--intervals would go unused, as the signal is {signals[0]}. Choose the signal physician.")


def _parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    settings = {}
    for assignment in assignments or []:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment} has no value. Write it like --set steps=300.")
        try:
            settings[name.strip()] = json.loads(value)
        except ValueError:
            settings[name.strip()] = value
    return settings


def _left_out(counts: Mapping[str, Any]) -> list[str]:
    count = counts["patients_left_out"]
    return [f"Patients left out for having no diagnosis or no usable recording: {count}."] if count else []


@contextmanager
def _naming(source: Path | str) -> Iterator[None]:
    """Say which input an error is about, where the code that raises it cannot know."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


@contextmanager
def _explaining(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be {verb}: {error.strerror}. Check the path.") from None


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """A file beside `path`. It proves the place writable before a long run, and a failed run spoils no older file."""
    with _explaining(path, "written"):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Give --out a name such as model.safetensors.")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}.part")
        draft.touch()
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)

"""The commands that work on files, and need no database."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Group
from rich.table import Table

from emgcore.errors import InputError
from emgcore.vocabulary import DIAGNOSES
from myoscope.cli.options import Channel, Gain, Rate, Unit, read_options
from myoscope.cli.output import Json, emit, progress_bar

Manifest = Annotated[Path, typer.Argument(help="A table with the columns file, patient, muscle and diagnosis.")]
Method = Annotated[str, typer.Option(metavar="NAME", help="The method, such as nemgnet-compact.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A setting of the method, such as steps=300.")
]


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
    model: Annotated[Path | None, typer.Option(help="A file from `myoscope train`. Default: the starter.")] = None,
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
    from inference.methods.model_file import STARTER_PATH, load_model

    path = model or STARTER_PATH
    with _explaining(path, "read"):
        trained = load_model(path.read_bytes(), path.name)
    patients = patients_of_paths(files, read_options(rate, unit, gain, channel))
    rows: list[dict[str, Any]] = []
    with progress_bar("Diagnosing") as progress:
        for patient in patients:
            (result,) = trained.diagnose([patient])
            fingerprints = [fingerprint(signal) for muscle in patient.muscles for signal in muscle.signals]
            rows.append(
                {
                    "patient": result.key,
                    "diagnosis": result.diagnosis,
                    "probabilities": result.probabilities,
                    **({"reason": result.reason} if result.reason else {}),
                    "in_training_data": bool(matching(fingerprints, trained.fingerprints)),
                    "muscles": [{"muscle": m.key, "probabilities": m.probabilities} for m in result.muscles],
                }
            )
            progress(len(rows), len(patients))

    table = Table("Patient", "Diagnosis", *map(str.capitalize, DIAGNOSES), "Note", box=None)
    for row in rows:
        shares = [f"{row['probabilities'][name]:.2f}" if row["probabilities"] else "" for name in DIAGNOSES]
        remark = row.get("reason", "In the training data" if row["in_training_data"] else "")
        table.add_row(row["patient"], row["diagnosis"] or "none", *shares, remark)
    limits = trained.card.get("limits", [])
    report = {"method": trained.method, "patients": rows, "limits": limits, "notice": NOTICE}
    emit(report, as_json, Group(table, *map(str, limits), NOTICE))


def train(
    manifest: Manifest,
    method: Method,
    out: Annotated[Path, typer.Option(help="Where to write the model, as safetensors.")],
    seed: Seed = 0,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Train a model on the patients of a manifest that have a diagnosis."""
    from inference.methods import registry
    from inference.methods.files import patients_of_manifest
    from inference.methods.model_file import dump_model

    chosen = registry.full_settings(method, _parse_settings(settings))
    if out.resolve() == manifest.resolve():
        raise InputError(f"{out} is the manifest. Give --out another name.")
    with _draft_of(out) as draft:
        patients = patients_of_manifest(manifest)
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
    seed: Seed = 0,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Cross-validate a method on the patients of a manifest that have a diagnosis."""
    from inference.methods import evaluation, registry
    from inference.methods.base import NOTICE
    from inference.methods.files import patients_of_manifest

    chosen = registry.full_settings(method, _parse_settings(settings))
    evaluation.check_split(split)
    patients = patients_of_manifest(manifest)
    with progress_bar("Cross-validating") as progress, _naming(manifest):
        result = evaluation.evaluate(
            method, patients, split=split, folds=folds, seed=seed, settings=chosen, progress=progress
        )
    table = Table("Level", "Count", "Accuracy", "Balanced accuracy", "AUROC", box=None)
    for level in evaluation.LEVELS:
        figures = (result[level][name] for name in ("accuracy", "balanced_accuracy", "auroc"))
        table.add_row(level, str(result[level]["count"]), *("–" if x is None else f"{x:.3f}" for x in figures))
    heading = f"{method}, {result['folds']} folds. {result.get('warning', 'Whole patients were held out.')}"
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

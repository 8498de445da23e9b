"""Simulated patients, and their recordings as files that can be imported."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emgcore.errors import InputError
from emgcore.signal import Signal
from emgcore.simulator.contraction import COUNTS_PER_UV, SEVERITIES, simulate_contraction
from emgcore.vocabulary import DIAGNOSES

_MUSCLES = (
    "biceps brachii",
    "tibialis anterior",
    "deltoid",
    "first dorsal interosseous",
    "vastus lateralis",
    "gastrocnemius medialis",
)
_SIDES = ("left", "right")
_MOST_MUSCLES = len(_MUSCLES) * len(_SIDES)


@dataclass(frozen=True)
class SimulatedRecording:
    patient: str
    muscle: str
    side: str
    diagnosis: str
    signal: Signal


def simulate_cohort(
    *, patients: int, seed: int, muscles: int = 2, duration_s: float = 5.0
) -> Iterator[SimulatedRecording]:
    """One recording for each muscle of each patient. Classes are balanced, and no ID or place gives one away."""
    if patients < 1:
        raise InputError(f"A simulated cohort needs at least 1 patient, not {patients}.")
    if not 1 <= muscles <= _MOST_MUSCLES:
        raise InputError(f"A simulated patient has from 1 to {_MOST_MUSCLES} muscles, not {muscles}.")
    rng = np.random.default_rng(seed)
    for number, turn in enumerate(rng.permutation(patients), 1):
        diagnosis = DIAGNOSES[turn % len(DIAGNOSES)]
        severity, first_side = rng.uniform(*SEVERITIES), rng.integers(2)
        for at in range(muscles):
            signal = simulate_contraction(
                diagnosis,
                seed=int(rng.integers(2**63)),
                duration_s=duration_s,
                effort=rng.uniform(0.15, 0.4),
                severity=min(1.0, severity * rng.uniform(0.85, 1.15)),
                noise_uv=rng.uniform(3, 8),
            )
            side = _SIDES[(first_side + at // len(_MUSCLES)) % 2]
            yield SimulatedRecording(f"SIM{number:03d}", _MUSCLES[at % len(_MUSCLES)], side, diagnosis, signal)


def write_cohort(recordings: Iterable[SimulatedRecording], folder: Path) -> Path:
    """Write a WFDB record for each recording, and return the manifest that lists them."""
    import wfdb

    folder.mkdir(parents=True, exist_ok=True)
    rows = [("file", "patient", "muscle", "side", "diagnosis")]
    for number, recording in enumerate(recordings, 1):
        name = f"simulated{number:04d}"
        wfdb.wrsamp(
            name,
            fs=recording.signal.rate_hz,
            units=["uV"],
            sig_name=["EMG"],
            d_signal=np.round(recording.signal.samples_uv.T * COUNTS_PER_UV).astype(np.int32),
            fmt=["16"],
            adc_gain=[COUNTS_PER_UV],
            baseline=[0],
            comments=["Simulated by Myoscope. Not a recording of a person."],
            write_dir=str(folder),
        )
        rows.append((f"{name}.hea", recording.patient, recording.muscle, recording.side, recording.diagnosis))
    manifest = folder / "manifest.csv"
    with manifest.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return manifest

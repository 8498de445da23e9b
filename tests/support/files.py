"""Small recordings and manifests on disk."""

import csv
import functools

import numpy as np
import wfdb

from emgcore.simulator import simulate_contraction


def noise(seed, seconds=1.0, rate_hz=10000):
    return np.round(np.random.default_rng(seed).normal(0, 200, int(seconds * rate_hz)))


@functools.cache
def contractions():
    """Four simulated seconds at 10 kHz, one each, of which a model has something to say."""
    diagnoses = ["myopathy", "neuropathy", "neuropathy", "normal"]
    signals = [
        simulate_contraction(name, seed=seed, duration_s=1, rate_hz=10000) for seed, name in enumerate(diagnoses)
    ]
    return [np.round(signal.samples_uv[0]) for signal in signals]


def write_wfdb(folder, name, microvolts, rate_hz=10000, comments=()):
    counts = np.atleast_2d(microvolts).T.astype(np.int32)
    n = counts.shape[1]
    folder.mkdir(parents=True, exist_ok=True)
    wfdb.wrsamp(
        name, rate_hz, ["uV"] * n, [f"EMG{i}" for i in range(n)], d_signal=counts, fmt=["16"] * n,
        adc_gain=[1] * n, baseline=[0] * n, comments=list(comments), write_dir=str(folder),
    )  # fmt: skip
    return folder / f"{name}.hea"


def write_manifest(folder, rows, header="file,patient,muscle,side,diagnosis"):
    """Rows are lines of CSV. A file rN.hea that is not there yet is made, from noise of seed N."""
    folder.mkdir(parents=True, exist_ok=True)
    for row in rows:
        name = row.split(",")[0].removesuffix(".hea")
        if name[:1] == "r" and name[1:].isdigit() and not (folder / f"{name}.hea").exists():
            write_wfdb(folder, name, noise(int(name[1:])))
    path = folder / "manifest.csv"
    path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return path


def part_of_mendeley(real_data, folder, patients_per_class):
    """Copy the first patients of each class into `folder`, with their manifest."""
    source = real_data / "needle" / "mendeley"
    with (source / "manifest.csv").open() as file:
        rows = list(csv.DictReader(file))
    by_class = {}
    for row in rows:
        by_class.setdefault(row["diagnosis"], {})[row["patient"]] = None
    chosen = {patient for patients in by_class.values() for patient in list(patients)[:patients_per_class]}
    kept = [row for row in rows if row["patient"] in chosen]
    folder.mkdir(parents=True, exist_ok=True)
    for row in kept:
        for name in (row["file"], row["file"].replace(".hea", ".dat")):
            (folder / name).write_bytes((source / name).read_bytes())
    return write_manifest(folder, [",".join(row.values()) for row in kept])

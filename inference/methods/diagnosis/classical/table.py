"""The rows that a classifier learns from, their scaling, and checking what a model file says was learnt."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from emgcore.errors import InputError
from emgcore.vocabulary import DIAGNOSES
from inference.methods.base import Probabilities, Weights
from inference.methods.diagnosis.segments import SegmentedPatient, Segments

Rows = NDArray[np.float32]
Predictor = Callable[[Rows], Probabilities]

MISFIT = "The model's weights do not fit its classifier. Train the model again."

_DOUBT = 0.01
_FARTHEST = 1e6


@dataclass(frozen=True)
class Table:
    rows: Rows
    classes: NDArray[np.int64]
    """Places in `DIAGNOSES`."""
    patients: NDArray[np.int64]

    def take(self, kept: NDArray[np.int64] | NDArray[np.bool_]) -> "Table":
        return Table(self.rows[kept], self.classes[kept], self.patients[kept])


def features_of(recordings: Sequence[Segments]) -> Rows:
    return np.concatenate([recording.features for recording in recordings if recording.features is not None])


def labels_of(cohort: Sequence[SegmentedPatient]) -> tuple[list[Segments], NDArray[np.int64], NDArray[np.int64]]:
    """Every recording, and the class and the patient's place for each of their segments."""
    counts = [sum(map(len, patient.recordings)) for patient in cohort]
    classes = np.repeat([DIAGNOSES.index(patient.diagnosis) for patient in cohort], counts)
    return [r for patient in cohort for r in patient.recordings], classes, np.arange(len(cohort)).repeat(counts)


def standardised(
    cohort: Sequence[SegmentedPatient], read: Callable[[Sequence[Segments]], Rows]
) -> tuple[Table, Weights]:
    """The cohort's z-scores, and the scaling that gives them."""
    recordings, classes, patients = labels_of(cohort)
    table = Table(read(recordings), classes, patients)
    means, spreads = table.rows.mean(axis=0, dtype=float), table.rows.std(axis=0, dtype=float)
    # A unit of a network that barely fired in training would otherwise swamp the rest when it does.
    spreads = spreads.clip(max(1e-3 * float(np.median(spreads)), 1e-12))
    scaling: Weights = {"means": means.astype(np.float32), "spreads": spreads.astype(np.float32)}
    return replace(table, rows=scaler(scaling, len(means))(table.rows)), scaling


def scaler(scaling: Weights, columns: int) -> Callable[[Rows], Rows]:
    require(scaling, {"means": ("f4", columns), "spreads": ("f4", columns)})
    if scaling["spreads"].min() <= 0:
        raise InputError(MISFIT)
    means, spreads = scaling["means"].astype(float), scaling["spreads"]
    return lambda rows: ((rows - means) / spreads).clip(-_FARTHEST, _FARTHEST).astype(np.float32)


def require(weights: Weights, layout: Mapping[str, tuple[str, *tuple[int, ...]]]) -> None:
    """Refuse anything but these arrays, each of its type and shape, and not empty."""
    found = {name: (array.dtype.str[1:], *array.shape) for name, array in weights.items() if array.size}
    if found != layout:
        raise InputError(MISFIT)


def length_of(weights: Weights, name: str) -> int:
    return next(iter(weights[name].shape), 0) if name in weights else 0


def squared_distances(rows: Rows, others: Rows) -> NDArray[np.float64]:
    """In double precision, as close neighbours are lost in the difference of large sums."""
    left, right = rows.astype(float), others.astype(float)
    return np.asarray(
        (np.square(left).sum(axis=1)[:, None] + np.square(right).sum(axis=1) - 2 * left @ right.T).clip(0)
    )


def in_batches(predict: Predictor) -> Predictor:
    """So that distances to every training row fit in memory."""
    return lambda rows: np.concatenate([predict(rows[at : at + 1024]) for at in range(0, len(rows), 1024)])


def with_doubt(shares: Probabilities) -> Probabilities:
    """No class is ruled out altogether, since the vote takes logarithms."""
    return (1 - _DOUBT) * shares + _DOUBT / len(DIAGNOSES)

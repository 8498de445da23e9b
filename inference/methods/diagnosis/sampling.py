"""Drawing training batches of raw segments."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from emgcore.signal import Samples
from emgcore.vocabulary import DIAGNOSES
from inference.methods.diagnosis.segments import SegmentedPatient, Segments
from inference.methods.splits import count_classes

_LOG_GAIN_SPREAD = 0.3
_SHIFT_SHARE = 8
"""A window moves by up to one part in this many of its width."""


def draw_batches(
    cohort: Sequence[SegmentedPatient], size: int, *, seed: Sequence[int]
) -> Iterator[tuple[Samples, NDArray[np.int64]]]:
    """Segments and their classes, without end.

    Classes are drawn equally often, and so are the patients within a class, however much of each was recorded. Gain
    and polarity are varied, because both depend on the needle and the machine.
    """
    counts = count_classes([patient.diagnosis for patient in cohort])
    recordings = [(recording, patient) for patient in cohort for recording in patient.recordings]
    shares = np.array([1 / (counts[patient.diagnosis] * len(patient.recordings)) for _, patient in recordings])
    classes = np.array([DIAGNOSES.index(patient.diagnosis) for _, patient in recordings], np.int64)
    rng = np.random.default_rng(seed)
    while True:
        drawn = rng.choice(len(recordings), size, p=shares / shares.sum())
        gains = rng.lognormal(0, _LOG_GAIN_SPREAD, (size, 1)) * rng.choice([-1, 1], (size, 1))
        windows = np.stack([_draw_window(recordings[at][0], rng) for at in drawn])
        yield windows * gains.astype(np.float32), classes[drawn]


def _draw_window(segments: Segments, rng: np.random.Generator) -> Samples:
    reach = segments.width // _SHIFT_SHARE
    shifted = int(segments.starts[rng.integers(len(segments))] + rng.integers(-reach, reach + 1))
    start = min(max(shifted, 0), len(segments.samples_uv) - segments.width)
    return segments.samples_uv[start : start + segments.width]

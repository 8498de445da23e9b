"""Dividing recordings into the segments that a classifier reads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from emgcore.signal import Samples, Signal
from inference.methods.base import PatientSignals

_SLOWEST_RATE_HZ = 2000
_FLAT_UV = 1.0
"""Below the noise of any needle amplifier."""


class Unusable(Exception):
    """A recording that a method cannot read. The message finishes the sentence "The recording is ..."."""


@dataclass(frozen=True, eq=False)
class Segments:
    """Windows onto one cleaned recording. They overlap, so they are copied out only when asked for."""

    samples_uv: Samples
    starts: NDArray[np.int64]
    width: int

    def __len__(self) -> int:
        return len(self.starts)

    def batches(self, size: int) -> Iterator[Samples]:
        windows = sliding_window_view(self.samples_uv, self.width)
        for first in range(0, len(self), size):
            yield windows[self.starts[first : first + size]]


@dataclass(frozen=True)
class SegmentedMuscle:
    key: str
    location: str
    recordings: list[Segments]


@dataclass(frozen=True)
class SegmentedPatient:
    key: str
    diagnosis: str
    muscles: list[SegmentedMuscle]
    faults: list[str]
    """Why recordings were left out."""

    @property
    def recordings(self) -> list[Segments]:
        return [recording for muscle in self.muscles for recording in muscle.recordings]


def divide(signal: Signal, *, rate_hz: float, window_s: float, hop_s: float) -> Segments:
    """Resample, remove offset and hum, which tell of the room and not of the muscle, and cut. Flat windows go."""
    from emgcore import filters  # scipy.signal takes a second to import, which the web process need not spend.

    if signal.channels > 1:
        raise Unusable("multi-channel, where this method reads one needle channel")
    if signal.rate_hz < _SLOWEST_RATE_HZ:
        raise Unusable(f"sampled below {_SLOWEST_RATE_HZ} Hz")
    if signal.duration_s < window_s:
        raise Unusable(f"shorter than {window_s:g} s")
    raw_uv = filters.resample(signal.samples_uv[0], signal.rate_hz, rate_hz)
    width, hop = round(window_s * rate_hz), round(hop_s * rate_hz)
    raw_uv = np.pad(raw_uv, (0, max(0, width - len(raw_uv))), mode="edge")  # Rounding may cost a sample.
    clean_uv = filters.remove_mains(raw_uv, rate_hz)
    # Before cleaning too, because subtracting hum writes some into a dropout.
    starts = [
        start
        for start in range(0, len(clean_uv) - width + 1, hop)
        if min(raw_uv[start : start + width].std(), clean_uv[start : start + width].std()) >= _FLAT_UV
    ]
    if not starts:
        raise Unusable("flat")
    return Segments(clean_uv, np.array(starts), width)


def divide_patient(patient: PatientSignals, divide_signal: Callable[[Signal], Segments]) -> SegmentedPatient:
    muscles, faults = [], []
    for muscle in patient.muscles:
        recordings = []
        for signal in muscle.signals:
            try:
                recordings.append(divide_signal(signal))
            except Unusable as fault:
                faults.append(str(fault))
        muscles.append(SegmentedMuscle(muscle.key, muscle.location, recordings))
    return SegmentedPatient(patient.key, patient.diagnosis, muscles, faults)

"""How much of one channel is mains hum, and when."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from emgcore.quality.ranges import Mask, runs
from emgcore.signal import Samples

Floats = NDArray[np.float64]

FLAGGED_SHARE = 0.1
"""Hum of this share of the power has a third of the amplitude of the EMG."""
MEASURABLE_SHARE = 0.01
"""Chance lines in the EMG give less, but give it unevenly across diagnoses, and would pass for a confounder."""

_MAINS_HZ = (50.0, 60.0)
_DRIFT = 0.01
_HIGHEST_HARMONIC_HZ = 1000
_WORKING_RATE_HZ = 4000
_FRAME_S, _SHORTEST_FRAME_S = 1.0, 0.2
_FLANK_HZ = 26
"""A motor unit that fires like a clock makes lines too, but one in every stretch of this width."""
_OVER_MEDIAN, _OVER_HIGHEST = 15, 2
_LOBE = np.arange(-2, 3)
"""The bins over which a Hann window spreads a line."""


@dataclass(frozen=True, eq=False)
class Hum:
    frequency_hz: float | None
    present: Mask
    hum_power: float
    power: float


def measure(samples_uv: Samples, rate_hz: float) -> Hum:
    """Find the lines of 50 or 60 Hz, whichever are stronger, in half-overlapping frames."""
    count = len(samples_uv)
    centred = samples_uv.astype(np.float64)
    centred -= centred.mean()
    power = float(np.einsum("i,i", centred, centred)) / count
    present = np.zeros(count, bool)
    if power == 0 or count < _SHORTEST_FRAME_S * rate_hz or rate_hz < 2 * (max(_MAINS_HZ) + _FLANK_HZ):
        return Hum(None, present, 0.0, power)

    step = max(1, int(rate_hz // _WORKING_RATE_HZ))
    blocks = centred[: count // step * step].reshape(-1, step)
    means, squares = np.einsum("ij->i", blocks) / step, np.einsum("ij,ij->i", blocks, blocks) / step
    width = min(len(means), round(_FRAME_S * rate_hz / step))
    starts = np.linspace(0, len(means) - width, round(2 * (len(means) / width - 1)) + 1).round().astype(int)
    spectra, frame_powers = _spectra(means, squares, starts, width)

    bin_hz = rate_hz / step / width
    by_mains = {mains_hz: _line_powers(spectra, bin_hz, mains_hz) for mains_hz in _MAINS_HZ}
    frequency_hz = max(by_mains, key=lambda mains_hz: by_mains[mains_hz].sum())
    hum_powers = by_mains[frequency_hz]

    # Faint hum is most of a resting baseline, so a quiet frame is measured against a typical one.
    shares = hum_powers / np.maximum(frame_powers, max(float(np.median(frame_powers)), 1e-6 * power))
    edges = np.concatenate([[0], ((starts[:-1] + starts[1:] + width) // 2) * step, [count]])
    hum_power = min(power, float(np.average(hum_powers, weights=np.diff(edges))))
    for first, last in zip(*runs(_bridged(shares >= FLAGGED_SHARE / 2)), strict=True):
        stretch = shares[first:last]
        lasts = np.count_nonzero(stretch >= FLAGGED_SHARE) >= 3
        if lasts or stretch.max() >= 0.5 or hum_power >= FLAGGED_SHARE * power:
            present[edges[first] : edges[last]] = True
    return Hum(frequency_hz, present, hum_power, power)


def _bridged(humming: Mask) -> Mask:
    """A burst of EMG can bury steady hum for a frame or two."""
    bridged = humming.copy()
    for first, last in zip(*runs(~humming), strict=True):
        bridged[first:last] = first > 0 and last < len(humming) and last - first <= 2
    return bridged


def _spectra(means: Floats, squares: Floats, starts: NDArray[np.int64], width: int) -> tuple[Floats, Floats]:
    """Each frame's power in every bin, and its whole power before the rate was lowered."""
    from scipy.fft import rfft

    window = np.hanning(width)
    weights = window**2 / np.sum(window**2)
    frames = sliding_window_view(means, width)[starts]
    offsets = np.einsum("ij,j->i", frames, weights)
    frame_powers = np.einsum("ij,j->i", sliding_window_view(squares, width)[starts], weights) - offsets**2
    frames -= offsets[:, None]
    frames *= window
    spectra = np.abs(rfft(frames))
    spectra **= 2
    spectra *= 2 / (width * np.sum(window**2))
    return spectra, frame_powers


def _line_powers(spectra: Floats, bin_hz: float, mains_hz: float) -> Floats:
    """For each frame, the power above the EMG of those harmonics that stand out on both sides."""
    total = np.zeros(len(spectra))
    reach = np.arange(3, round(_FLANK_HZ / bin_hz) + 1)
    flank = np.concatenate([-reach, reach])
    for nominal_hz in np.arange(mains_hz, _HIGHEST_HARMONIC_HZ + 1, mains_hz).tolist():
        low, high = math.floor(nominal_hz * (1 - _DRIFT) / bin_hz), math.ceil(nominal_hz * (1 + _DRIFT) / bin_hz)
        if high + reach[-1] >= spectra.shape[1]:
            break
        peaks = (np.arange(len(spectra)) * spectra.shape[1] + low + spectra[:, low : high + 1].argmax(axis=1))[:, None]
        lobes, flanks = spectra.take(peaks + _LOBE), np.sort(spectra.take(peaks + flank))
        heights, medians = lobes[:, 2], flanks[:, len(reach)]
        is_line = (heights > _OVER_MEDIAN * medians) & (heights > _OVER_HIGHEST * flanks[:, -1])
        is_line &= heights >= lobes.max(axis=1)
        total += is_line * (lobes.sum(axis=1) - len(_LOBE) * flanks.mean(axis=1)).clip(0)
    return total

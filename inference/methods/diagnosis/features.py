"""What an electromyographer looks at, as numbers for each segment. None depends on polarity, and all are logarithms."""

import numpy as np
from numpy.typing import NDArray

from emgcore.signal import Samples

Features = NDArray[np.float32]

COUNT = 68

_BAND_EDGES_HZ = (30, 55, 85, 125, 180, 260, 370, 520, 730, 1000, 1400, 2000, 3000)
_QUANTILES = np.array([0.25, 0.5, 0.75, 0.9, 0.97, 0.995])
_LAGS_MS = (0.2, 0.8, 3.0)
_TURNS_UV = (25, 100, 400)
_POTENTIALS = 6
"""The largest in a segment. Two or three units, discharging two or three times each, are all that a weak effort has."""
_POTENTIAL_MS, _SPIKE_MS = 20.0, 3.0
_FLOOR_UV = 1.0


def features_of(windows_uv: Samples, rate_hz: float) -> Features:
    """Segments × samples to segments × `COUNT`."""
    columns = [
        *_spectrum(windows_uv, rate_hz),
        *_amplitudes(windows_uv, rate_hz),
        *_turns(windows_uv),
        *_potentials(windows_uv, rate_hz),
    ]
    return np.asarray(np.log(np.column_stack(columns)), np.float32)


def _spectrum(windows_uv: Samples, rate_hz: float) -> list[Features]:
    """The amplitude, and each band's share of it. Untapered, so that a lone potential counts wherever it falls."""
    from scipy.fft import rfft, rfftfreq

    width = windows_uv.shape[1]
    edges = np.searchsorted(rfftfreq(width, 1 / rate_hz), _BAND_EDGES_HZ)
    ramp = np.minimum(1, np.minimum(np.arange(width), np.arange(width)[::-1]) / (0.005 * rate_hz)).astype(np.float32)
    power = np.abs(rfft(windows_uv * ramp)[:, : edges[-1]] / width) ** 2
    bands_uv = np.sqrt(2 * np.add.reduceat(power, edges[:-1], axis=1)) + _FLOOR_UV / 2
    total_uv = np.linalg.norm(bands_uv, axis=1, keepdims=True)
    return [total_uv, bands_uv / total_uv]


def _amplitudes(windows_uv: Samples, rate_hz: float) -> list[Features]:
    """Quantiles of the signal and of its bend at three scales. The low ones tell how full the pattern is."""
    traces = [windows_uv]
    for lag in (round(lag_ms * rate_hz / 1000) for lag_ms in _LAGS_MS):
        traces.append(windows_uv[:, lag:-lag] - (windows_uv[:, : -2 * lag] + windows_uv[:, 2 * lag :]) / 2)
    columns = []
    for trace in traces:
        ranked = np.sort(np.abs(trace), axis=1)
        levels_uv = ranked[:, (_QUANTILES * ranked.shape[1]).astype(int)] + 3 * _FLOOR_UV
        columns += [levels_uv[:, -1:], levels_uv[:, :-1] / levels_uv[:, -1:]]
    return columns


def _turns(windows_uv: Samples) -> list[Features]:
    """How many swings between one extreme and the next exceed each size."""
    rows, places = np.nonzero(np.diff(np.diff(windows_uv, axis=1) > 0, axis=1))
    swings_uv = np.abs(np.diff(windows_uv[rows, places + 1])) * (np.diff(rows) == 0)
    counts = [np.bincount(rows[1:][swings_uv > size_uv], minlength=len(windows_uv)) for size_uv in _TURNS_UV]
    return [np.column_stack(counts).astype(np.float32) + 2]


def _potentials(windows_uv: Samples, rate_hz: float) -> list[Features]:
    """Measures of single motor unit potentials: the largest one's, and their mean and spread, weighted by size."""
    half, spike = round(_POTENTIAL_MS / 2 * rate_hz / 1000), round(_SPIKE_MS / 2 * rate_hz / 1000)
    around, rows = np.arange(-half, half + 1), np.arange(len(windows_uv))[:, None]
    padded = np.pad(windows_uv, ((0, 0), (half, half)))
    remaining, cuts = np.abs(padded), []
    for _ in range(_POTENTIALS):
        places = remaining[:, half:-half].argmax(axis=1)[:, None] + half + around
        cuts.append(padded[rows, places])
        remaining[rows, places] = -1
    potentials = np.stack(cuts, axis=1)
    sizes, slopes = np.abs(potentials), np.abs(np.diff(potentials))
    amplitudes_uv = np.ptp(potentials, axis=2) + _FLOOR_UV
    core = slice(half - spike, half + spike + 1)
    energies, slope_energies = np.square(sizes) + _FLOOR_UV, np.square(slopes) + _FLOOR_UV / 100
    measures = np.stack(
        [
            amplitudes_uv,
            (sizes.sum(axis=2) + _FLOOR_UV) / amplitudes_uv,  # Thickness: area over amplitude.
            energies.sum(axis=2) / amplitudes_uv**2,  # The duration of the main spike.
            (slopes.max(axis=2) + _FLOOR_UV) / amplitudes_uv,  # The inverse of rise time.
            (slopes.sum(axis=2) + _FLOOR_UV) / amplitudes_uv,  # Irregularity, which grows with phases and turns.
            (sizes[:, :, half] + _FLOOR_UV) / amplitudes_uv,  # From a half, for two equal phases, to 1, for one.
            energies[:, :, core].sum(axis=2) / energies.sum(axis=2),
            slope_energies[:, :, core].sum(axis=2) / slope_energies.sum(axis=2),
        ],
        axis=2,
    )
    logs, shares = np.log(measures), (amplitudes_uv / amplitudes_uv.sum(axis=1, keepdims=True))[:, :, None]
    means = (shares * logs).sum(axis=1)
    spreads = np.sqrt((shares * np.square(logs - means[:, None])).sum(axis=1))
    return [measures[:, 0], np.exp(means), np.exp(spreads), amplitudes_uv[:, 2:] / amplitudes_uv[:, :1]]

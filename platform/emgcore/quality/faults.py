"""Faults that show in the shape of one channel. Each rule marks the samples that have it."""

import numpy as np
from numpy.typing import NDArray

from emgcore.quality.ranges import Mask, runs
from emgcore.signal import Samples

_BLOCK = 64
_OVERSAMPLED_HZ = 8000
"""From this rate on, neighbouring samples of any EMG resemble each other."""
_LEAST_JUMP_UV = 50
_IMPOSSIBLE_JUMP_UV = 5000

_RAIL_BAND = 0.005
"""An amplifier that saturates before its converter does still wavers by this share of the span."""
_LEAST_AT_RAIL = 6
_BLUNTEST_PEAK_S = 0.02

_DROPOUT_S, _DROPOUT_SAMPLES = 0.005, 32
_FLAT_S = 0.1
_SURELY_FLAT_S = 0.5
"""Longer than any pause between the discharges of a steady contraction."""
_BELOW_NOISE_UV = 1.0


def span_uv(samples_uv: Samples) -> float:
    return float(samples_uv.max()) - float(samples_uv.min())


def baseline_uv(samples_uv: Samples) -> float:
    """The median, near enough, of a few thousand samples."""
    return float(np.median(samples_uv[:: len(samples_uv) // 4096 | 1].astype(np.float64)))


def corrupt(samples_uv: Samples, rate_hz: float) -> Mask:
    """Bytes that are no signal: large jumps from each sample to the next, with no likeness between neighbours."""
    count, span = len(samples_uv), span_uv(samples_uv)
    marked = np.zeros(count, bool)
    if count <= 2 * _BLOCK or span < _LEAST_JUMP_UV:
        return marked
    scaled = samples_uv / np.float32(span / 2) / 2  # Stray bytes read as floats would overflow when subtracted.
    jumps = np.abs(np.diff(scaled))
    whole = len(jumps) // _BLOCK * _BLOCK
    block_jumps = jumps[:whole].reshape(-1, _BLOCK)
    mean_jumps = block_jumps.mean(axis=1)
    wild = mean_jumps > max(_LEAST_JUMP_UV / span, min(0.06, _IMPOSSIBLE_JUMP_UV / span))
    if not wild.any():
        return marked
    calm_jump = float(np.median(mean_jumps[~wild])) if not wild.all() else np.inf
    blocks = scaled[:whole].reshape(-1, _BLOCK)
    for first, last in zip(*runs(wild, 2), strict=True):
        stretch, jump = blocks[first:last], mean_jumps[first:last].mean()
        if np.square(block_jumps[first:last], dtype=float).mean() < 1.2 * stretch.var(axis=1, dtype=float).mean():
            continue  # Neighbours correlate by more than 0.4.
        stands_out = jump > 5 * calm_jump and (rate_hz >= _OVERSAMPLED_HZ or jump * span > 2 * _IMPOSSIBLE_JUMP_UV)
        # Random bytes jump by a third of their span. Noise, or undersampled EMG, does that only when it is clipped.
        fills_span = jump > 0.28 and np.mean((stretch == stretch.max()) | (stretch == stretch.min())) < 0.05
        if stands_out or fills_span:
            start, end = _edges(jumps, int(first) * _BLOCK, int(last) * _BLOCK, jump / 2)
            marked[max(0, start - _BLOCK) : end + _BLOCK] = True  # Stray bytes can begin and end with likely values.
    return marked


def _edges(jumps: NDArray[np.float32], start: int, end: int, large: float) -> tuple[int, int]:
    """Move the ends of a run of blocks to the first and the last large jump in or beside it."""
    before = max(0, start - _BLOCK)
    leaps = before + np.flatnonzero(jumps[before : end + _BLOCK] > large)
    return int(leaps[0]) + 1, int(leaps[-1]) + 1


def clipped(samples_uv: Samples, rate_hz: float, unsound: Mask) -> Mask:
    """Samples that pile up at the highest or the lowest value, as no rounded peak makes them do."""
    marked = np.zeros(len(samples_uv), bool)
    span, baseline = span_uv(samples_uv), baseline_uv(samples_uv)
    for rail in (float(samples_uv.max()), float(samples_uv.min())):
        if abs(rail - baseline) <= 0.05 * span:
            continue  # The floor of a rectified or silent signal.
        halfway = (rail + baseline) / 2
        near = np.flatnonzero((samples_uv > halfway if rail > baseline else samples_uv < halfway) & ~unsound)
        depths = np.abs(samples_uv[near].astype(np.float64) - rail)
        for band in (_RAIL_BAND * span, 0.0):
            at_rail = depths <= band
            places = near[at_rail]
            visits = 1 + np.count_nonzero(np.diff(places) > _BLUNTEST_PEAK_S * rate_hz)
            if band and visits < _LEAST_AT_RAIL and len(places) < _BLUNTEST_PEAK_S * rate_hz:
                continue  # A potential or two may have a blunt top.
            if len(places) >= max(_LEAST_AT_RAIL, 2 * _just_inside(depths[~at_rail], band)):
                marked[places] = True
                break
    return marked


def _just_inside(depths: NDArray[np.float64], band: float) -> int:
    """How many samples lie in the next four bands, or on the converter's next three levels if those reach further."""
    level = band
    for _ in range(3):
        level = float(depths.min(where=depths > level, initial=np.inf))
    return int(np.count_nonzero(depths <= max(level, 5 * band)))


def still(samples_uv: Samples, rate_hz: float, unsound: Mask, railed: Mask, typical_span: float) -> tuple[Mask, Mask]:
    """The flat stretches, and the dropouts: brief holds of one value in a signal that otherwise moves."""
    count = len(samples_uv)
    flat, dropped = _below_noise(samples_uv, rate_hz, unsound, typical_span), np.zeros(count, bool)
    held = (samples_uv[1:] == samples_uv[:-1]) & ~unsound[1:] & ~unsound[:-1]
    starts, ends = runs(held, max(_DROPOUT_SAMPLES, _DROPOUT_S * rate_hz) - 1)
    held &= ~railed[1:]
    for start, end in zip(starts.tolist(), (ends + 1).tolist(), strict=True):
        duration_s = (end - start) / rate_hz
        if duration_s >= _SURELY_FLAT_S or end - start == count:
            flat[start:end] = True
        elif not railed[start] and _moves(held[max(0, start - 32) : start]) and _moves(held[end - 1 : end + 31]):
            if duration_s >= _FLAT_S:
                flat[start:end] = True
            elif start > 0 and end < count:  # Exports pad their ends to fill a block.
                dropped[start:end] = True
    return flat, dropped & ~flat


def _moves(held: Mask) -> bool:
    """A coarse converter holds its value between potentials too, but it creeps into the hold and out of it."""
    return bool(2 * np.count_nonzero(held) <= len(held))


def _below_noise(samples_uv: Samples, rate_hz: float, unsound: Mask, typical_span: float) -> Mask:
    """Stretches that waver by less than any live electrode does, as a shorted or muted input's last bit may."""
    marked = np.zeros(len(samples_uv), bool)
    width = max(_DROPOUT_SAMPLES, round(_FLAT_S / 2 * rate_hz))
    starts = np.arange(0, len(samples_uv), width)
    spans = np.maximum.reduceat(samples_uv, starts).astype(float) - np.minimum.reduceat(samples_uv, starts)
    quiet = (spans < min(_BELOW_NOISE_UV, 0.01 * typical_span)) & ~np.logical_or.reduceat(unsound, starts)
    for first, last in zip(*runs(quiet, _SURELY_FLAT_S * rate_hz / width), strict=True):
        marked[first * width : last * width] = True
    return marked

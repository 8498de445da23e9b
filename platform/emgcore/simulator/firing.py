"""Recruitment and rate coding. Drive runs from 0, at rest, to 1, at full effort."""

import numpy as np

from emgcore.simulator.physiology import Physiology
from emgcore.simulator.potentials import Floats

_LAST_THRESHOLD = 0.85
_INTERVAL_VARIATION = 0.14
_COMMON_DRIVE_VARIATION = 0.04
_FASTEST_HZ = 50


def recruitment_thresholds(muscle: Physiology, rng: np.random.Generator) -> Floats:
    """The drive at which each unit starts, rising. Any effort at all recruits the first."""
    count = round(muscle.motor_units)
    ranks = np.arange(count) + np.r_[0, rng.uniform(-0.4, 0.4, count - 1)]
    return np.asarray(_LAST_THRESHOLD * (ranks / count) ** 1.15)


def firing_rate_hz(muscle: Physiology, drive: float, threshold: float) -> float:
    """Earlier units fire faster than later ones at any one drive."""
    return min(muscle.onset_rate_hz + muscle.rate_gain_hz * (drive - threshold), _FASTEST_HZ)


def common_drive(duration_s: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Real seconds, and the same instants on a clock that wavers, so that all units speed up and slow down together."""
    step_s = 0.25
    times_s = np.arange(0, duration_s + 2 * step_s, step_s)
    pace = rng.lognormal(0, _COMMON_DRIVE_VARIATION, len(times_s) - 1)
    return times_s, np.r_[0, np.cumsum(pace * step_s)]


def discharge_times_s(mean_rate_hz: float, clock: tuple[Floats, Floats], rng: np.random.Generator) -> Floats:
    """A semi-rhythmic train that is under way when the recording starts."""
    real_s, wavering_s = clock
    count = int(1.5 * wavering_s[-1] * mean_rate_hz) + 5
    intervals = rng.lognormal(-(_INTERVAL_VARIATION**2) / 2, _INTERVAL_VARIATION, count)
    times_s = (np.cumsum(intervals) - rng.random() * intervals[0]) / mean_rate_hz
    return np.asarray(np.interp(times_s[times_s < wavering_s[-1]], wavering_s, real_s))

"""The random settings of a simulation, and the shapes and noises that several kinds of activity share."""

import math
from dataclasses import dataclass

import numpy as np

from emgcore.simulator.potentials import Floats

_BANDS = 15
PARTS = {
    "all": tuple(range(_BANDS)),
    "training": tuple(band for band in range(_BANDS) if band % 5 != 2),
    "withheld": tuple(band for band in range(_BANDS) if band % 5 == 2),
}
"""The range of every setting is cut into bands. A model trained on one part can be tested on values it never saw."""


@dataclass(frozen=True)
class Draw:
    rng: np.random.Generator
    part: str = "all"

    def __call__(self, lowest: float, highest: float) -> float:
        """A setting, spread evenly on a logarithmic scale."""
        bands = PARTS[self.part]
        share = (bands[self.rng.integers(len(bands))] + self.rng.random()) / _BANDS
        return lowest * math.pow(highest / lowest, share)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability


def band_noise(count: int, rate_hz: float, low_hz: float, high_hz: float, draw: Draw) -> Floats:
    """Gaussian noise of unit spread. The steepness of the band's edges is drawn."""
    frequencies_hz = np.fft.rfftfreq(count, 1 / rate_hz)[1:]
    order = draw(1.5, 8)
    gains = ((1 + (low_hz / frequencies_hz) ** order) * (1 + (frequencies_hz / high_hz) ** order)) ** -0.5
    noise = np.fft.irfft(np.fft.rfft(draw.rng.normal(size=count)) * np.r_[0, gains], count)
    return np.asarray(noise / noise.std())


def train_of(shape: Floats, times_s: Floats, heights: Floats | float, count: int, rate_hz: float) -> Floats:
    """`shape`, starting at each of the times. It may start before the recording or run past its end."""
    places = np.round(times_s * rate_hz).astype(np.int64)[:, None] + np.arange(len(shape))
    values = np.broadcast_to(heights, times_s.shape)[:, None] * shape
    inside = (places >= 0) & (places < count)
    return np.bincount(places[inside], values[inside], count).astype(np.float64)


def rhythm_s(mean_rate_hz: float, variation: float, duration_s: float, draw: Draw) -> Floats:
    """Discharges that are under way when the recording starts. `variation` is the spread of log intervals."""
    intervals = draw.rng.lognormal(-(variation**2) / 2, variation, int(2 * duration_s * mean_rate_hz) + 4)
    times_s = (np.cumsum(intervals) - (1 + draw.rng.random()) * intervals[0]) / mean_rate_hz
    return np.asarray(times_s[times_s < duration_s])

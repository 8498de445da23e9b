"""Motor unit potentials: a slow wave from the whole unit, and spikes from the fibres nearest the needle."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from emgcore.simulator.physiology import Physiology

Floats = NDArray[np.float64]

_SUPPORT_WIDTHS = 4.5
"""Further than this from its centre, a wave is under a thousandth of its peak."""
_WIDTHS_PER_DURATION = 6
_AMPLITUDE_JIGGLE = 0.04


@dataclass(frozen=True)
class Wave:
    """Positive as excitation approaches, negative as it passes, and positive again as it leaves."""

    amplitude_uv: float
    latency_ms: float
    width_ms: float
    asymmetry: float
    """0 is evenly triphasic, and 1 is biphasic."""
    jitter_ms: float

    @property
    def reach_ms(self) -> float:
        return _SUPPORT_WIDTHS * self.width_ms

    def at(self, since_centre_ms: Floats) -> Floats:
        x = since_centre_ms / self.width_ms
        shape = (1 - self.asymmetry) * (x * x - 1) - 1.65 * self.asymmetry * x
        return self.amplitude_uv * shape * np.exp(-x * x / 2)


@dataclass(frozen=True)
class Potential:
    waves: tuple[Wave, ...]

    def template_uv(self, rate_hz: float) -> Floats:
        """The potential without jiggle. Its middle sample is the instant of discharge."""
        half = int(max(abs(wave.latency_ms) + wave.reach_ms for wave in self.waves) * rate_hz / 1000) + 1
        times_ms = np.arange(-half, half + 1) * 1000 / rate_hz
        return np.asarray(np.sum([wave.at(times_ms - wave.latency_ms) for wave in self.waves], axis=0))

    def add_train(
        self, samples_uv: Floats, discharges: NDArray[np.int64], rate_hz: float, rng: np.random.Generator
    ) -> None:
        """Add the potential at each discharge. Every spike jitters on its own, which makes the shape jiggle."""
        per_ms = rate_hz / 1000
        for wave in self.waves:
            centres = discharges[:, None] + per_ms * rng.normal(wave.latency_ms, wave.jitter_ms, (len(discharges), 1))
            half = int(wave.reach_ms * per_ms) + 1
            places = np.round(centres).astype(np.int64) + np.arange(-half, half + 1)
            values = wave.at((places - centres) / per_ms) * rng.normal(1, _AMPLITUDE_JIGGLE, centres.shape)
            inside = (places >= 0) & (places < len(samples_uv))
            np.add.at(samples_uv, places[inside], values[inside])


def draw_potential(muscle: Physiology, *, size: float, distance: float, rng: np.random.Generator) -> Potential:
    """A unit `size` times the smallest, at a `distance` from 0 (on the tip) to 1 (at the edge of the needle's reach).

    Tissue is a low-pass filter: a distant unit is smaller and blunter, but lasts as long.
    """
    duration_ms = muscle.duration_ms * size**0.15 * rng.lognormal(0, 0.15)
    spike_width_ms = muscle.spike_width_ms * (0.75 + distance)
    latencies_ms = [0.0, *rng.normal(0, muscle.dispersion_ms, rng.poisson(muscle.spikes - 1))]
    heights = [1.0, *rng.uniform(0.35, 0.9, len(latencies_ms) - 1)]
    if rng.random() < muscle.satellite_share:
        latencies_ms.append(duration_ms * rng.uniform(0.7, 1.2))
        heights.append(rng.uniform(0.1, 0.25))
    waves = [
        Wave(height, latency_ms, spike_width_ms * rng.lognormal(0, 0.2), rng.uniform(0.1, 0.7), muscle.jitter_ms)
        for height, latency_ms in zip(heights, latencies_ms, strict=True)
    ]
    slow_width_ms = duration_ms / _WIDTHS_PER_DURATION
    waves.append(Wave(0.15 + 0.45 * distance, 0.3 * slow_width_ms, slow_width_ms, rng.uniform(0, 0.35), 0))
    amplitude_uv = muscle.amplitude_uv * size * rng.lognormal(0, 0.2) / (0.8 + 3 * distance**2)
    scale = amplitude_uv / float(np.ptp(Potential(tuple(waves)).template_uv(20_000)))
    return Potential(tuple(replace(wave, amplitude_uv=wave.amplitude_uv * scale) for wave in waves))

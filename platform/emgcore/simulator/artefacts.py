"""What is recorded that comes from no muscle at work. Each function gives `count` microvolts."""

import numpy as np

from emgcore.simulator.draws import Draw, band_noise, rhythm_s, train_of
from emgcore.simulator.potentials import Floats, Wave


def rest(count: int, rate_hz: float, draw: Draw) -> Floats:
    """The baseline of a silent muscle: amplifier hiss, with some slower noise and drift."""
    samples_uv = draw(1, 25) * band_noise(count, rate_hz, draw(1, 30), draw(1500, 30_000), draw)
    if draw.chance(0.5):
        samples_uv += draw(1, 15) * band_noise(count, rate_hz, draw(1, 30), draw(30, 1000), draw)
    if draw.chance(0.4):
        samples_uv += draw(3, 80) * band_noise(count, rate_hz, 0.1, draw(0.5, 5), draw)
    return samples_uv


def hum(count: int, rate_hz: float, draw: Draw) -> Floats:
    """50 or 60 Hz with harmonics, and at times the spikes of a dimmer or a lamp."""
    mains_hz = draw.rng.choice([50, 60]) * draw.rng.normal(1, 0.002)
    phase = 2 * np.pi * mains_hz * np.arange(count) / rate_hz
    decay, step = draw(0.7, 4), draw.rng.choice([1, 2])
    samples = np.zeros(count)
    for harmonic in range(1, int(draw(1, 16)) + 1, step):
        height = harmonic**-decay * (draw.rng.uniform(0.3, 2) if harmonic > 1 else 1)
        samples += height * np.sin(harmonic * phase + draw.rng.uniform(0, 2 * np.pi))
    if draw.chance(0.15):
        samples += draw(0.2, 2) * np.cos(phase / step) ** (2 * int(draw(50, 2000)))
    return draw(10, 1500) * samples


def insertion_bursts(count: int, rate_hz: float, draw: Draw) -> Floats:
    """The crackle of fibres that the advancing needle injures, 50–500 ms at a time."""
    samples_uv, start = np.zeros(count), 0
    while start < count:
        length = round(draw(0.05, 0.5) * rate_hz)
        if draw.chance(0.6):
            burst = band_noise(length, rate_hz, draw(10, 400), draw(600, 10_000), draw)
        else:
            wave = Wave(1, 0, draw(0.15, 0.6), draw.rng.random(), 0)
            shape = wave.at(np.arange(-wave.reach_ms, wave.reach_ms, 1000 / rate_hz))
            times_s = draw.rng.uniform(0, length / rate_hz, round(draw(200, 2000) * length / rate_hz))
            burst = train_of(shape, times_s, draw.rng.normal(size=len(times_s)), length, rate_hz)
            burst /= burst.std()
        if draw.chance(0.5):
            burst += draw(0.3, 3) * band_noise(length, rate_hz, 1, draw(5, 40), draw)
        x = np.linspace(0, 1, length)
        envelope = np.exp(-draw(1, 6) * x) if draw.chance(0.5) else np.sin(np.pi * x).clip(0) ** draw(0.1, 2)
        samples_uv[start : start + length] = (draw(80, 3000) * envelope * burst)[: count - start]
        start += length + round(draw(0.02, 0.8) * rate_hz)
    return samples_uv


def needle_movement(count: int, rate_hz: float, draw: Draw) -> Floats:
    """Swings of the baseline, and the steps and pops of a contact that is made and lost."""
    form = draw.rng.random()
    samples_uv = np.zeros(count)
    if form < 0.65:
        samples_uv += draw(200, 6000) * band_noise(count, rate_hz, draw(0.3, 3), draw(3, 30), draw)
        samples_uv = _without_hiss(samples_uv, rate_hz, draw(25, 100))
    if form > 0.45:
        decay_s = draw(0.01, 0.3)
        x = np.arange(0, 6, 1 / (decay_s * rate_hz))
        if draw.chance(0.65):
            shape = np.exp(-x) * (1 - np.exp(-x * decay_s / draw(0.00005, 0.01)))
            shape *= np.cos(2 * np.pi * draw(3, 40) * x * decay_s) if draw.chance(0.3) else 1
        else:
            shape = np.exp(-2 * (x - 3) ** 2) if draw.chance(0.6) else (x < 2).astype(np.float64)
        times_s = rhythm_s(draw(1, 8), 0.7, count / rate_hz, draw)
        samples_uv += train_of(shape, times_s, draw(400, 10_000) * draw.rng.normal(size=len(times_s)), count, rate_hz)
    return samples_uv


def clipping(count: int, rate_hz: float, draw: Draw) -> Floats:
    """An amplifier that is driven so far that it spends a third of its time or more at its limits."""
    drive = band_noise(count, rate_hz, draw(0.5, 20), draw(3, 1500), draw)
    if draw.chance(0.2):
        drive = np.sin(2 * np.pi * (draw(1, 60) * np.arange(count) / rate_hz + draw.rng.random()))
    return np.asarray(draw(500, 16_000) * (draw(1.1, 30) * drive).clip(-1, 1))


def _without_hiss(samples_uv: Floats, rate_hz: float, highest_hz: float) -> Floats:
    """A hand moves slowly, however far it moves."""
    gains = 1 / (1 + (np.fft.rfftfreq(len(samples_uv), 1 / rate_hz) / highest_hz) ** 2)
    return np.fft.irfft(np.fft.rfft(samples_uv) * gains, len(samples_uv))

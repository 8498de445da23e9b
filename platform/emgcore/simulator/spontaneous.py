"""What a muscle does without being asked. Each function gives `count` microvolts, free of noise."""

import numpy as np

from emgcore.simulator.draws import Draw, band_noise, rhythm_s, train_of
from emgcore.simulator.potentials import Floats, Wave


def fibrillations(count: int, rate_hz: float, draw: Draw) -> Floats:
    """A few denervated fibres, each firing to its own clock."""
    fibres = [_fibre_spike(rate_hz, draw) for _ in range(int(draw(1, 7)))]
    if len(fibres) > 1 and draw.chance(0.25):
        fibres[-1] = _positive_wave(rate_hz, draw)
    return _denervated(fibres, count, rate_hz, draw)


def positive_waves(count: int, rate_hz: float, draw: Draw) -> Floats:
    return _denervated([_positive_wave(rate_hz, draw) for _ in range(int(draw(1, 5)))], count, rate_hz, draw)


def myotonic_discharge(count: int, rate_hz: float, draw: Draw) -> Floats:
    """One fibre whose rate and amplitude wax and wane."""
    times_s = np.arange(count) / rate_hz
    phase = 2 * np.pi * (times_s / draw(0.8, 6) + draw.rng.random())
    fastest_hz = draw(40, 160)
    rates_hz = fastest_hz - (fastest_hz - draw(15, 35)) * (1 + np.cos(phase)) / 2
    cycles = np.cumsum(rates_hz) / rate_hz
    at = np.searchsorted(cycles, np.arange(draw.rng.random() * min(1, cycles[-1]), cycles[-1]))
    heights_uv = draw(60, 1500) * (1 - draw(0.4, 0.9) * (1 + np.cos(phase[at] + draw.rng.normal(0, 1.5))) / 2)
    shape = (_fibre_spike if draw.chance(0.5) else _positive_wave)(rate_hz, draw)
    return train_of(shape, times_s[at], heights_uv, count, rate_hz)


def repetitive_discharge(count: int, rate_hz: float, draw: Draw) -> Floats:
    """A complex repetitive discharge: fibres that excite each other in a loop, like a machine and with no jiggle."""
    loop_hz = draw(12, 120)
    times_s = rhythm_s(loop_hz, draw(0.0005, 0.01), count / rate_hz, draw)
    spread_s = min(draw(0.005, 0.04), 0.9 / loop_hz)
    samples = np.zeros(count)
    for _ in range(int(draw(2, 11))):
        delay_s, height = draw.rng.uniform(0, spread_s), draw.rng.uniform(0.25, 1) * draw.rng.choice([1, 1, -1])
        samples += train_of(_fibre_spike(rate_hz, draw), times_s + delay_s, height, count, rate_hz)
    return draw(50, 1200) * samples


def end_plate_noise(count: int, rate_hz: float, draw: Draw) -> Floats:
    """The hiss of miniature end-plate potentials, often with irregular spikes that start negative."""
    duration_s = count / rate_hz
    if draw.chance(0.5):
        hiss = band_noise(count, rate_hz, draw(80, 600), draw(800, 4000), draw)
    else:
        x = np.arange(0, 8, 1000 / (draw(0.2, 0.8) * rate_hz))
        times_s = draw.rng.uniform(0, duration_s, int(draw(100, 1500) * duration_s) + 1)
        hiss = train_of(-x * np.exp(-x), times_s, draw.rng.uniform(0.4, 1, len(times_s)), count, rate_hz)
        hiss = (hiss - hiss.mean()) / (hiss.std() or 1)
    samples_uv = draw(4, 35) * hiss
    if draw.chance(0.5):
        times_s = rhythm_s(draw(5, 50), draw(0.5, 1), duration_s, draw)
        samples_uv -= train_of(_fibre_spike(rate_hz, draw), times_s, draw(60, 300), count, rate_hz)
    return samples_uv


def _denervated(shapes: list[Floats], count: int, rate_hz: float, draw: Draw) -> Floats:
    samples_uv, largest_uv = np.zeros(count), draw(40, 1000)
    for number, shape in enumerate(shapes):
        times_s = rhythm_s(draw(1, 20), draw(0.003, 0.3 if draw.chance(0.25) else 0.04), count / rate_hz, draw)
        heights_uv = largest_uv * (draw(0.2, 1) if number else 1) * draw.rng.normal(1, draw(0.003, 0.1), len(times_s))
        samples_uv += train_of(shape, times_s, heights_uv, count, rate_hz)
    return samples_uv


def _fibre_spike(rate_hz: float, draw: Draw) -> Floats:
    """Two or three phases within 1–5 ms, the first positive, 1 from peak to peak."""
    duration_ms = draw(1, 5)
    times_ms = np.arange(-duration_ms, duration_ms, 1000 / rate_hz)
    form = draw.rng.random()
    if form < 0.6:
        asymmetry = float(np.clip(draw.rng.uniform(-0.4, 1.4), 0, 1))
        shape = Wave(1, 0, duration_ms / draw(4.5, 7), asymmetry, 0).at(times_ms)
    elif form < 0.8:
        x = (times_ms / duration_ms + 0.5).clip(0, 1)
        shape = np.sin(np.pi * x * draw.rng.choice([2, 3])) * np.sin(np.pi * x) ** draw.rng.uniform(0, 2)
    else:
        x = (times_ms / duration_ms + 1) * draw(1, 1.6)
        shape = np.sin(2 * np.pi * x) * np.exp(-draw(1.5, 4) * x)
    return np.asarray(shape / np.ptp(shape))


def _positive_wave(rate_hz: float, draw: Draw) -> Floats:
    """A sharp positive front, then a low negative wave that dies away over 10–100 ms."""
    rise_ms, fall_ms, tail_ms = draw(0.08, 0.8), draw(0.8, 5), draw(3, 20)
    times_ms = np.arange(0, 6 * max(tail_ms, fall_ms), 1000 / rate_hz)
    if draw.chance(0.7):
        front = (1 - np.exp(-times_ms / rise_ms)) * np.exp(-times_ms / fall_ms)
    else:
        front = np.exp(-(((times_ms - 1.2 * fall_ms) / (0.4 * fall_ms)) ** 2) / 2)
    late = (times_ms - draw.rng.uniform(0, 2) * fall_ms).clip(0) / tail_ms
    tail = late * np.exp(1 - late) if draw.chance(0.6) else np.sin(np.pi * (late / 3).clip(0, 1))
    shape = front / front.max() - draw(0.08, 0.4) * tail
    return np.asarray(shape / np.ptp(shape))

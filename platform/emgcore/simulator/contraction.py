"""One simulated recording of a steady voluntary contraction."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emgcore.errors import InputError
from emgcore.signal import Samples, Signal
from emgcore.simulator import firing
from emgcore.simulator.physiology import physiology
from emgcore.simulator.potentials import Floats, draw_potential
from emgcore.vocabulary import DIAGNOSES

COUNTS_PER_UV = 2
"""The converter has 16 bits of 0.5 µV, and so clips at ±16 mV."""
SEVERITIES = (0.5, 1.0)
"""The range from which a severity is drawn, where none is given."""

_LARGEST_COUNT = 2**15 - 1
_SIZE_RANGE = 4.0


@dataclass(frozen=True, eq=False)
class MotorUnit:
    template_uv: Samples
    """The potential without jiggle. Its middle sample is the instant of discharge."""
    discharges: NDArray[np.int64]
    """0-based samples."""
    threshold: float


@dataclass(frozen=True)
class Contraction:
    signal: Signal
    motor_units: list[MotorUnit]
    """The active units, in order of recruitment."""
    severity: float


def simulate_contraction(
    diagnosis: str,
    *,
    seed: int,
    duration_s: float = 5.0,
    rate_hz: float = 24000,
    effort: float = 0.3,
    severity: float | None = None,
    noise_uv: float = 5.0,
) -> Signal:
    """The signal of `simulate_motor_units`, without its ground truth."""
    return simulate_motor_units(
        diagnosis,
        seed=seed,
        duration_s=duration_s,
        rate_hz=rate_hz,
        effort=effort,
        severity=severity,
        noise_uv=noise_uv,
    ).signal


def simulate_motor_units(
    diagnosis: str,
    *,
    seed: int,
    duration_s: float = 5.0,
    rate_hz: float = 24000,
    effort: float = 0.3,
    severity: float | None = None,
    noise_uv: float = 5.0,
) -> Contraction:
    """A contraction with every unit's potential and discharges. `effort` and `severity` run from 0 to 1.

    One seed gives the same muscle and needle position at any effort, duration or rate.
    """
    if diagnosis not in DIAGNOSES:
        raise InputError(f'"{diagnosis}" cannot be simulated. Use {", ".join(DIAGNOSES)}.')
    _check_range("seed", seed, 0, math.inf)
    _check_range("duration in seconds", duration_s, 0.01, 3600)
    _check_range("sampling rate in Hz", rate_hz, 4000, 200_000)
    _check_range("effort", effort, 0, 1)
    _check_range("severity", severity or 0, 0, 1)
    _check_range("noise in µV", noise_uv, 0, 1000)

    anatomy, activity, amplifier = np.random.default_rng(seed).spawn(3)
    drawn_severity = anatomy.uniform(*SEVERITIES)
    severity = 0.0 if diagnosis == "normal" else drawn_severity if severity is None else severity
    muscle = physiology(diagnosis, severity)
    drive = 1 - (1 - effort) ** muscle.recruitment_gain
    thresholds = firing.recruitment_thresholds(muscle, anatomy)
    clock = firing.common_drive(duration_s, activity)

    samples_uv = np.zeros(round(duration_s * rate_hz))
    motor_units: list[MotorUnit] = []
    for threshold in thresholds[thresholds < drive].tolist():
        # The examiner moves the needle until the first unit is crisp. The others lie anywhere within its reach.
        distance = math.sqrt(anatomy.random()) * (1.0 if motor_units else 0.35)
        potential = draw_potential(muscle, size=_SIZE_RANGE**threshold, distance=distance, rng=anatomy)
        times_s = firing.discharge_times_s(firing.firing_rate_hz(muscle, drive, threshold), clock, activity)
        discharges = np.round(times_s * rate_hz).astype(np.int64)
        discharges = discharges[discharges < len(samples_uv)]
        potential.add_train(samples_uv, discharges, rate_hz, activity)
        motor_units.append(MotorUnit(potential.template_uv(rate_hz).astype(np.float32), discharges, threshold))

    samples_uv += amplifier.normal(0, noise_uv, len(samples_uv))
    samples_uv += 4 * noise_uv * drive * _murmur(len(samples_uv), rate_hz, amplifier)
    return Contraction(Signal(_digitise(samples_uv), rate_hz), motor_units, severity)


def _check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"The {name} of a simulation must be from {lowest:g} to {highest:g}, not {value:g}.")


def _murmur(count: int, rate_hz: float, rng: np.random.Generator) -> Floats:
    """Units too distant to tell apart: noise of unit spread that peaks at 80 Hz."""
    relative = np.fft.rfftfreq(count, 1 / rate_hz) / 80
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * relative / (1 + relative**2) ** 1.5, count)
    return np.asarray(noise / noise.std())


def _digitise(samples_uv: Floats) -> Samples:
    counts = np.clip(np.round(samples_uv * COUNTS_PER_UV), -_LARGEST_COUNT, _LARGEST_COUNT).astype(np.int16)
    return (counts / COUNTS_PER_UV).astype(np.float32)

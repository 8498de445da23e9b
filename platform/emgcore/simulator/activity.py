"""One simulated recording of anything but voluntary contraction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emgcore.errors import InputError
from emgcore.signal import Signal
from emgcore.simulator import artefacts, spontaneous
from emgcore.simulator.draws import PARTS, Draw
from emgcore.simulator.potentials import Floats


class Activity(NamedTuple):
    family: str
    """Rest, spontaneous or artefact."""
    make: Callable[[int, float, Draw], Floats]


ACTIVITIES = {
    "rest": Activity("rest", artefacts.rest),
    "hum": Activity("rest", artefacts.hum),
    "fibrillations": Activity("spontaneous", spontaneous.fibrillations),
    "positive_waves": Activity("spontaneous", spontaneous.positive_waves),
    "myotonic_discharge": Activity("spontaneous", spontaneous.myotonic_discharge),
    "repetitive_discharge": Activity("spontaneous", spontaneous.repetitive_discharge),
    "end_plate_noise": Activity("spontaneous", spontaneous.end_plate_noise),
    "insertion_bursts": Activity("artefact", artefacts.insertion_bursts),
    "needle_movement": Activity("artefact", artefacts.needle_movement),
    "clipping": Activity("artefact", artefacts.clipping),
}


def simulate_activity(
    kind: str, *, seed: int, duration_s: float = 5.0, rate_hz: float = 24000, noise_uv: float = 5.0, part: str = "all"
) -> Signal:
    """One of `ACTIVITIES` throughout. The seed draws its rates, shapes and amplitudes from `part` of their ranges."""
    if kind not in ACTIVITIES:
        raise InputError(f'"{kind}" cannot be simulated. Use {", ".join(ACTIVITIES)}.')
    if part not in PARTS:
        raise InputError(f'"{part}" is not a part of the settings. Use {", ".join(PARTS)}.')
    for name, value, lowest, highest in (
        ("seed", seed, 0, np.inf),
        ("duration in seconds", duration_s, 0.01, 3600),
        ("sampling rate in Hz", rate_hz, 4000, 200_000),
        ("noise in µV", noise_uv, 0, 1000),
    ):
        if not lowest <= value <= highest:
            raise InputError(f"The {name} of a simulation must be from {lowest:g} to {highest:g}, not {value:g}.")
    source, amplifier = np.random.default_rng(seed).spawn(2)
    count = round(duration_s * rate_hz)
    samples_uv = ACTIVITIES[kind].make(count, rate_hz, Draw(source, part)) + amplifier.normal(0, noise_uv, count)
    return Signal(samples_uv.astype(np.float32), rate_hz)

"""MAT files of any layout. Those of OTB and DEMUSE are known by their variables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from emgcore.errors import InputError
from emgcore.formats import demuse, otb_mat
from emgcore.formats.clock import looks_like_time, read_clock
from emgcore.formats.columns import column_channels, names_time, time_unit_s, upright
from emgcore.formats.mat_variables import read_variables, recognises
from emgcore.formats.source import Channel, File, Numbers, Source
from emgcore.units import known_unit
from emgcore.vocabulary import plain

__all__ = ["read", "recognises"]

_LAYOUTS = {otb_mat.VARIABLES: otb_mat.read, demuse.VARIABLES: demuse.read}
_FEWEST_SAMPLES = 16
_RATES = {"fs", "fshz", "fsamp", "srate", "sfreq", "sr", "rate", "ratehz", "samplerate", "samplingrate"}
_RATES |= {"samplingfrequency", "samplefrequency", "samplingfreq"}


def read(file: File) -> Source:
    variables = read_variables(file)
    for names, read_layout in _LAYOUTS.items():
        if variables.keys() >= names:
            return read_layout(file, variables)
    leaves = dict(_leaves(variables, ""))
    rates, units, arrays = set(), set(), {}
    for name, value in leaves.items():
        key = plain(name.rpartition(".")[2]).replace(" ", "")
        if isinstance(value, str) and key in ("unit", "units"):
            units.add(known_unit(value))
        elif isinstance(value, np.ndarray) and value.size == 1 and key in _RATES:
            rates.add(float(value.item()))
        elif isinstance(value, np.ndarray) and value.squeeze().ndim <= 2 and max(value.shape) >= _FEWEST_SAMPLES:
            arrays[name] = upright(value.squeeze())
    rate_hz = rates.pop() if len(rates) == 1 else None
    unit = units.pop() if len(units) == 1 else None
    times = {name: array[:, 0] for name, array in arrays.items() if names_time(name) and looks_like_time(array[:, 0])}
    channels = [
        channel
        for name, array in arrays.items()
        if name not in times
        for channel in _channels(file, name, array, times, rate_hz, unit)
    ]
    if not channels:
        raise InputError(f"{file.name} has no vector or matrix of samples. Save them as a plain numeric variable.")
    return Source(channels)


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Every array and text, under the name that MATLAB would reach it by."""
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _leaves(item, f"{name}.{field}".lstrip("."))
    elif isinstance(value, np.ndarray) and value.dtype == object:
        for number, item in enumerate(value.ravel("F"), 1):
            yield from _leaves(item, f"{name}{{{number}}}")
    else:
        yield name, np.atleast_1d(value) if isinstance(value, np.ndarray) else value


def _channels(
    file: File, name: str, array: Numbers, times: dict[str, Numbers], rate_hz: float | None, unit: str | None
) -> list[Channel]:
    fitting = [key for key, column in times.items() if len(column) == len(array)]
    clock = read_clock(times[fitting[0]], time_unit_s(fitting[0]), file, rate_hz) if len(fitting) == 1 else None
    unnamed = column_channels(file, array, rate_hz=rate_hz, unit=unit, clock=clock)
    named = column_channels(file, array[:, :1], [name], unit=unit)[0]
    for number, channel in enumerate(unnamed, 1):
        channel.label = name if len(unnamed) == 1 else f"{name} {number}"
        channel.group, channel.unit, channel.is_emg = name, named.unit, named.is_emg
    return unnamed

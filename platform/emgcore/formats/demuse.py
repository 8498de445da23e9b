"""MAT files of the DEMUSE decomposition tool."""

from functools import partial
from typing import Any

import numpy as np

from emgcore.formats import facts
from emgcore.formats.base import Grid
from emgcore.formats.columns import upright
from emgcore.formats.mat_variables import Variables
from emgcore.formats.source import Channel, File, Numbers, Source, damaged

VARIABLES = frozenset({"SIG", "fsamp"})


def _is_numbers(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype != object


def _items(value: Any) -> list[Numbers]:
    """The arrays of a cell, column by column and without the empty ones."""
    items = value.ravel("F") if isinstance(value, np.ndarray) and value.dtype == object else [value]
    return [item for item in items if _is_numbers(item)]


def _scalar(value: Any) -> float | None:
    return facts.number(value.flat[0]) if _is_numbers(value) else None


def read(file: File, variables: Variables) -> Source:
    """The file states no unit, and its amplitudes are in whichever the recording was loaded in."""
    cell = variables["SIG"]
    if not isinstance(cell, np.ndarray) or cell.ndim != 2:
        raise damaged(file.name)
    grid = None
    if _is_numbers(cell):
        signals = list(upright(cell).T)
    else:
        signals = [signal.ravel() for signal in _items(cell)]
        grid = Grid(rows=cell.shape[0], columns=cell.shape[1], spacing_mm=_scalar(variables.get("IED")))
    if len({len(signal) for signal in signals}) > 1:
        raise damaged(file.name)
    rate_hz = _scalar(variables["fsamp"])
    channels = [
        Channel(label="", count=len(signal), load=partial(np.asarray, signal), rate_hz=rate_hz) for signal in signals
    ]
    said = {
        "grid": grid,
        "force": next(iter(_items(variables.get("ref_signal"))), None),
        "reference_discharges": [pulses.astype(np.float64) - 1 for pulses in _items(variables.get("MUPulses"))],
    }
    return Source(channels, said, is_array=True)

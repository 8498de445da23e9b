"""EMGLAB annotation files, which give the discharges of each motor unit."""

import re

from emgcore import limits
from emgcore.errors import InputError
from emgcore.formats.source import File, truncated
from emgcore.paths import find_beside
from emgcore.text import decode_text


def recognises(file: File) -> bool:
    return "<emglab_annotation_file" in file.head_text[:2048]


def discharges_beside(file: File, rate_hz: float) -> list[list[float]]:
    """For each unit of the annotation file with the recording's name, the samples at which it fired."""
    path = find_beside(file.path, f"{file.path.stem}.eaf", root=file.root)
    if path is None or not recognises(File(path)):  # ELAN's video annotations have the same extension.
        return []
    limits.check_bytes(path.name, path.stat().st_size, limits.MAX_SIDECAR_BYTES)
    text = decode_text(path.read_bytes(), path.name)
    events, closed, _ = text.partition("<emglab_spike_events>")[2].partition("</emglab_spike_events>")
    if not closed:
        raise truncated(path.name, "its list of discharges does not end")
    columns = re.findall(r"<(\w+)", text.partition("<emglab_spike_header>")[2].partition("</emglab_spike_header>")[0])
    time_at, unit_at = (columns.index("time"), columns.index("unit")) if {"time", "unit"} <= {*columns} else (0, 1)
    units: dict[int, list[float]] = {}
    for line in filter(str.strip, events.split("\n")):
        cells = line.split()
        try:
            units.setdefault(int(cells[unit_at]), []).append(float(cells[time_at]) * rate_hz)
        except (ValueError, IndexError):
            raise InputError(f'{path.name}: "{line[:40]}" is not a time and a unit. Mend or remove the file.') from None
    return [units[unit] for unit in sorted(units) if unit > 0]  # Unit 0 holds the spikes that nobody assigned.

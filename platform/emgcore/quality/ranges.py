"""From marked samples to a short list of time ranges."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcore.flags import FLAGS, Flag

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MOST_RANGES = 8
"""Of one kind. Beyond it the nearest are joined, so that a flag may cover too much but never too little."""
_JOIN_WITHIN_S = {"clipped": 0.25}
"""Each discharge of a large unit clips anew, and that is one fault."""


def runs(mask: Mask, shortest: float = 1) -> tuple[Indices, Indices]:
    """The starts and exclusive ends of the stretches where `mask` holds for at least `shortest` places."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    kept = ends - starts >= shortest
    return starts[kept], ends[kept]


def flags_of(kind: str, mask: Mask, rate_hz: float, channel: int, frequency_hz: float | None) -> Iterator[Flag]:
    if not mask.any():
        return
    starts, ends = runs(mask)
    for group in _groups(kind, starts / rate_hz, ends / rate_hz):
        yield Flag(kind, int(starts[group][0]) / rate_hz, int(ends[group][-1]) / rate_hz, (channel,), frequency_hz)


def merge(flags: Iterable[Flag], channels: int, duration_s: float) -> tuple[Flag, ...]:
    """Join flags of a kind that overlap, across channels too.

    Lasting faults stay apart from brief ones: a dead channel and a pause on all of them are not a dead grid.
    """
    families: defaultdict[tuple[str, float | None, bool], list[Flag]] = defaultdict(list)
    for flag in sorted(flags, key=lambda flag: flag.start_s):
        families[flag.kind, flag.frequency_hz, flag.end_s - flag.start_s > duration_s / 2].append(flag)
    merged = []
    for (kind, frequency_hz, _), family in families.items():
        starts_s, ends_s = np.array([(flag.start_s, flag.end_s) for flag in family]).T
        for group in _groups(kind, starts_s, ends_s):
            named = {channel for flag in family[group] for channel in flag.channels or range(channels)}
            which = () if len(named) == channels else tuple(sorted(named))
            merged.append(Flag(kind, float(starts_s[group][0]), float(ends_s[group].max()), which, frequency_hz))
    return tuple(sorted(merged, key=lambda flag: (list(FLAGS).index(flag.kind), flag.start_s)))


def _groups(kind: str, starts_s: NDArray[Any], ends_s: NDArray[Any]) -> list[slice]:
    """Split ranges, sorted by their start, at the longest pauses between them."""
    pauses_s = starts_s[1:] - np.maximum.accumulate(ends_s)[:-1]
    longest = np.argsort(-pauses_s, kind="stable")[: MOST_RANGES - 1]
    cuts = np.sort(longest[pauses_s[longest] > _JOIN_WITHIN_S.get(kind, 0)] + 1).tolist()
    return [slice(first, last) for first, last in zip([0, *cuts], [*cuts, len(starts_s)], strict=True)]

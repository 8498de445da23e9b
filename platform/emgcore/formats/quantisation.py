"""Finding the converter's steps in microvolts, so that writing a recording does not round it a second time."""

from collections.abc import Iterator

import numpy as np

from emgcore.formats.source import Numbers

_LEVELS = 2**16
_ROUNDING = 4 * float(np.finfo(np.float32).eps)


def find_step_uv(samples_uv: Numbers) -> float | None:
    """The step of the 16-bit scale on which all samples lie, if there is one."""
    levels = np.unique(samples_uv).astype(np.float64)
    if len(levels) > _LEVELS:
        return None
    above, slack_uv = levels - levels[0], _ROUNDING * np.abs(levels).max()
    for step in _candidates(levels):
        counts = above / step
        if counts[-1] < _LEVELS - 0.5 and np.abs(counts - counts.round()).max() * step <= slack_uv:
            return step
    return None


def _candidates(levels: Numbers) -> Iterator[float]:
    if (levels == levels.round()).all():
        yield 1.0
    if len(levels) == 1:
        yield abs(float(levels[0])) or 1.0
        return
    rises = np.diff(levels)
    for parts in (1, 2, 3, 4, 5):
        # Each rise carries the rounding of float32, so refine the step on the small ones before counting the large.
        step = rises.min() / parts
        for most in (8, 128, np.inf):
            small = rises[rises <= most * step]
            step = float(small.sum() / (small / step).round().sum())
        for tidy in (float(f"{step:.6g}"), 1 / float(f"{1 / step:.6g}")):
            if (((levels / tidy).round() * tidy).astype(np.float32) == levels).all():
                yield tidy
        yield step

"""The paper's search for the best window length."""

from collections.abc import Mapping, Sequence
from typing import Any

from emgcore.errors import InputError
from inference.methods.base import NOTICE, Progress, no_progress, part_of
from inference.methods.volition import scoring
from inference.methods.volition.examples import Example
from inference.methods.volition.methods import full_volition_settings
from inference.methods.volition.model import VolitionModel
from inference.methods.volition.training import Material, fit, prepare

PAPER_WINDOWS_S = tuple(milliseconds / 1000 for milliseconds in range(15, 81, 5))
_STEPS = 300
"""Fewer than for one detector, since there is one to train for each length."""


def sweep_windows(
    method: str,
    examples: Sequence[Example],
    *,
    windows_s: Sequence[float] = PAPER_WINDOWS_S,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Train a detector for each length, on the same patients and simulation. Progress is in per cent.

    The best is the most sensitive at the set specificity on the selection patients. The rows are of the test patients.
    """
    full, progress = full_volition_settings(method, settings), progress or no_progress
    shared = {name: value for name, value in full.items() if name != "window_s"}
    shared["steps"] = (settings or {}).get("steps", _STEPS)
    trials = [full_volition_settings(method, shared | {"window_s": window_s}) for window_s in windows_s]
    if not trials:
        raise InputError("A sweep needs at least one window length.")
    material = prepare(examples, shared["steps"], seed, part_of(progress, 0, 5, 100))
    rows = []
    for number, trial in enumerate(trials):
        start, stop = (5 + 95 * edge // len(trials) for edge in (number, number + 1))
        model = fit(method, material, trial, seed, part_of(progress, start, stop, 100))
        rows.append({"window_s": trial["window_s"], **measure(model, material)})
    marked = any(case.source == scoring.PHYSICIANS for case in material.testing)
    return {
        "method": method,
        "settings": shared,
        "seed": seed,
        "labels": [scoring.CONSTRUCTED, *[scoring.PHYSICIANS] * marked],
        "test_patients": len({recording.patient for recording in material.split.testing}),
        "rows": rows,
        "best_window_s": max(rows, key=lambda row: row["selection_sensitivity"])["window_s"],
        "notice": NOTICE,
    }


def measure(model: VolitionModel, material: Material) -> dict[str, Any]:
    """Over all held-out windows, whatever the source of their labels."""
    selection, testing = (scoring.score(model, cases) for cases in (material.selection, material.testing))
    kept = testing.scores > model.threshold
    return {
        "sensitivity": float(kept[testing.volition].mean()),
        "specificity": float(1 - kept[~testing.volition].mean()),
        "auroc": scoring.auroc(testing.volition, testing.scores),
        "selection_sensitivity": float((selection.scores[selection.volition] > model.threshold).mean()),
    }

"""Training a volition detector."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from emgcore.simulator.draws import Draw
from inference.methods.base import NOTICE, Progress, Settings, no_progress, part_of
from inference.methods.volition import clips, scenes, scoring
from inference.methods.volition.examples import MARK_KINDS, Example, Labelled, Split, split_examples
from inference.methods.volition.methods import (
    CLASSES,
    DEFAULT_METHOD,
    VOLITION_METHODS,
    check_volition_settings,
    full_volition_settings,
)
from inference.methods.volition.model import VolitionModel
from inference.methods.volition.windows import RATE_HZ, width_of

__all__ = ["DEFAULT_METHOD", "VOLITION_METHODS", "Example", "check_volition_settings", "train_volition"]

_PROTOCOL = (
    "Whole patients were divided into three parts: to train on, to select the threshold on, and to test on. The "
    "threshold is the most sensitive that reaches the set specificity in the second part, and the figures are shares "
    "of windows in the third. Simulation for those two parts used settings that were withheld from training. The 95 % "
    "intervals resample patients, or scenes where labels are constructed."
)
_CONSTRUCTED = (
    "Real contraction, weak contraction thinned from it and simulated contraction, spliced with simulated rest, "
    "spontaneous activity and artefacts under one noise and hum. A recording with no marks is taken to be contraction "
    "throughout."
)
_ONLY_SIMULATED = "No real spontaneous activity was available to test on. Its rejection is measured on simulation only."


@dataclass(frozen=True)
class Material:
    """All that training needs and that depends on neither the network nor the window."""

    split: Split
    stock: clips.Stock
    selection: list[scoring.Case]
    testing: list[scoring.Case]


def train_volition(
    method: str,
    examples: Sequence[Example],
    *,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> VolitionModel:
    """Train on most patients, select the threshold on others, and test on the rest. Progress is in per cent."""
    settings, progress = full_volition_settings(method, settings), progress or no_progress
    material = prepare(examples, settings["steps"], seed, part_of(progress, 0, 15, 100))
    model = fit(method, material, settings, seed, part_of(progress, 15, 98, 100))
    split = material.split
    held_out = scoring.figures(scoring.score(model, material.testing), model.threshold)
    recordings = [*split.training, *split.selection, *split.testing]
    marked = [recording for recording in recordings if recording.by_physicians]
    tested_on_real = "spontaneous" in held_out.get(scoring.PHYSICIANS, {}).get("by_kind", {})
    model.fingerprints = sorted({r.fingerprint for r in (*split.training, *split.selection)} - {""})
    model.card = {
        "task": "volition",
        "method": method,
        "description": f"{VOLITION_METHODS[method].description} that finds voluntary contraction",
        "settings": settings,
        "seed": seed,
        "threshold": model.threshold,
        "training": _count(split.training) | {"recordings_left_out": len(examples) - len(recordings)},
        "selection": _count(split.selection),
        "testing": _count(split.testing),
        "labels": {
            "constructed": {"recordings": len(recordings) - len(marked), "description": _CONSTRUCTED},
            "physicians": {"recordings": len(marked), "seconds": _seconds(marked)},
        },
        "protocol": _PROTOCOL,
        "held_out": held_out,
        "limits": [] if tested_on_real else [_ONLY_SIMULATED],
        "myoscope_version": version("myoscope"),
        "notice": NOTICE,
    }
    progress(100, 100)
    return model


def prepare(examples: Sequence[Example], steps: int, seed: int, progress: Progress) -> Material:
    """A short run simulates little, so that it stays short."""
    split = split_examples(examples, seed, part_of(progress, 0, 20, 100))
    training, selection, testing = np.random.default_rng(seed).spawn(3)
    stocked, tested = min(max(steps // 4, 4), 1000), min(max(steps // 3, 4), 150)
    return Material(
        split,
        clips.gather(split.training, stocked, Draw(training, "training"), part_of(progress, 20, 70, 100)),
        scoring.cases_of(split.selection, tested, Draw(selection, "withheld"), part_of(progress, 70, 85, 100)),
        scoring.cases_of(split.testing, tested, Draw(testing, "withheld"), part_of(progress, 85, 100, 100)),
    )


def fit(method: str, material: Material, settings: Settings, seed: int, progress: Progress) -> VolitionModel:
    """A detector with its threshold, but no card."""
    from inference.methods.networks.training import Run, train_side_by_side

    marked = [recording for recording in material.split.training if recording.by_physicians]
    draw = Draw(np.random.default_rng((seed, 1)), "training")
    run = Run(
        network=VOLITION_METHODS[method].network(settings),
        batches=scenes.draw_batches(
            material.stock, marked, width_of(settings["window_s"]), settings["batch_size"], draw
        ),
        steps=settings["steps"],
        learning_rate=settings["learning_rate"],
        seed=(seed,),
    )
    (weights,) = train_side_by_side([run], progress)
    model = VolitionModel(
        method=method, settings=settings, card={}, fingerprints=[], weights=weights | {"threshold": np.zeros(1)}
    )
    scored = scoring.score(model, material.selection)
    model.weights["threshold"][0] = scoring.select_threshold(scored, settings["specificity"])
    return model


def _count(recordings: Sequence[Labelled]) -> dict[str, int]:
    return {"patients": len({recording.patient for recording in recordings}), "recordings": len(recordings)}


def _seconds(recordings: Sequence[Labelled]) -> dict[str, float]:
    return {
        kind: sum(int(np.count_nonzero(r.labels == CLASSES.index(kind))) for r in recordings) / RATE_HZ
        for kind in MARK_KINDS
    }

"""What a method must provide. Divide-and-Vote, model files and evaluation are the same for all."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from emgcore.signal import Signal
from inference.methods.base import Probabilities, Progress, Settings, Weights
from inference.methods.diagnosis.segments import SegmentedPatient, Segments
from inference.methods.settings import Number

Classifier = Callable[[Segments], Probabilities]
"""Gives a row for each segment."""


class Method(Protocol):
    """A way of classifying segments. Its module must import without torch."""

    @property
    def description(self) -> str: ...

    @property
    def options(self) -> Mapping[str, Number]: ...

    def divide(self, signal: Signal, settings: Settings) -> Segments:
        """Clean and cut a recording, or raise `Unusable`."""

    def fit(
        self, cohorts: Sequence[Sequence[SegmentedPatient]], settings: Settings, seed: int, progress: Progress
    ) -> list[Weights]:
        """Train one classifier on each cohort. They come together so that they can be trained side by side."""

    def classifier(self, weights: Weights, settings: Settings) -> Classifier:
        """Bring back a trained classifier."""

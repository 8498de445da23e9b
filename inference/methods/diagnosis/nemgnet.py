"""nEMGNet (Yoo et al.): a one-dimensional residual network that reads 0.4 s of raw signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from emgcore.signal import Signal
from emgcore.vocabulary import DIAGNOSES
from inference.methods.base import Progress, Settings, Weights
from inference.methods.diagnosis.method import Classifier
from inference.methods.diagnosis.sampling import draw_batches
from inference.methods.diagnosis.segments import SegmentedPatient, Segments, divide
from inference.methods.settings import Number

if TYPE_CHECKING:
    from inference.methods.networks.nemgnet import NEMGNet

_PASSES = 4
_FEWEST_STEPS, _MOST_STEPS = 150, 1200
_OPTIONS = {
    "steps": Number(None, 1, 100_000),
    "batch_size": Number(32, 2, 1024),
    "learning_rate": Number(0.003, 1e-6, 0.1, whole=False),
}


@dataclass(frozen=True)
class NEMGNetMethod:
    description: str
    channels: tuple[int, ...]
    options: Mapping[str, Number] = field(default_factory=_OPTIONS.copy)

    def divide(self, signal: Signal, settings: Settings) -> Segments:
        return divide(signal, rate_hz=10_000, window_s=0.4, hop_s=0.1)

    def fit(
        self, cohorts: Sequence[Sequence[SegmentedPatient]], settings: Settings, seed: int, progress: Progress
    ) -> list[Weights]:
        from inference.methods.networks.training import Run, train_side_by_side

        runs = [
            Run(
                network=self._network(),
                batches=draw_batches(cohort, settings["batch_size"], seed=(seed, number)),
                steps=settings["steps"] or default_steps(cohort, settings["batch_size"]),
                learning_rate=settings["learning_rate"],
                seed=(seed, number),
            )
            for number, cohort in enumerate(cohorts)
        ]
        return train_side_by_side(runs, progress)

    def classifier(self, weights: Weights, settings: Settings) -> Classifier:
        from inference.methods.networks import running

        network = running.restore(self._network(), weights)
        return lambda segments: running.predict(network, segments.batches(64))

    def _network(self) -> "NEMGNet":
        from inference.methods.networks.nemgnet import NEMGNet

        return NEMGNet(self.channels, classes=len(DIAGNOSES))


def default_steps(cohort: Sequence[SegmentedPatient], batch_size: int) -> int:
    """Enough to see each segment a few times, so that a small cohort trains in seconds."""
    segments = sum(len(recording) for patient in cohort for recording in patient.recordings)
    return min(max(_PASSES * segments // batch_size, _FEWEST_STEPS), _MOST_STEPS)


COMPACT = NEMGNetMethod("A narrow nEMGNet with Divide-and-Vote", channels=(16, 16, 32, 48, 64))

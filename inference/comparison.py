"""A model against a study's physicians, and both against the reference diagnosis."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from uuid import UUID

import numpy as np

from emgcore.stats import classification
from emgcore.stats.estimate import Estimate, proportion
from emgcore.vocabulary import DIAGNOSES
from inference import selectors
from inference.models import Prediction, TrainedModel
from labeling.agreement import Agreement, agreement_of, physician_agreement
from labeling.answers import Answers, load_answers
from labeling.models import Study

NO_REFERENCE = "have no reference diagnosis"
UNREAD = "have no submitted reading"
NOT_CROSS_VALIDATED = "were in the model's training data and have no out-of-fold prediction"
NOT_DIAGNOSED = "have not been diagnosed by the model"


@dataclass(frozen=True)
class Score:
    rater: str
    kind: str
    """reader, majority or model."""
    cases: int
    abstained: int
    """Cases with "not interpretable", a tied vote or no diagnosis. They are left out of the other figures."""
    accuracy: Estimate
    balanced_accuracy: float | None
    auroc: float | None
    confusion: list[list[int]]


@dataclass(frozen=True)
class Comparison:
    answers: Answers
    model: TrainedModel | None
    predictions: dict[UUID, Prediction]
    reference: dict[UUID, str]
    """Of the cases on which everyone is scored."""
    excluded: dict[str, int]
    agreement: list[Agreement]
    scores: list[Score]

    @property
    def readers(self) -> list[Score]:
        return [score for score in self.scores if score.kind == "reader" and score.cases]

    @property
    def model_score(self) -> Score | None:
        return next((score for score in self.scores if score.kind == "model"), None)

    @property
    def mean_reader_accuracy(self) -> float | None:
        return float(np.mean([score.accuracy.value or 0 for score in self.readers])) if self.readers else None

    @property
    def out_of_fold(self) -> int:
        return sum(self.predictions[case].out_of_fold for case in self.reference if case in self.predictions)


def compare(study: Study, model: TrainedModel | None) -> Comparison:
    answers = load_answers(study)
    keys = [patient.pk for patient in answers.patients]
    seen = selectors.trained_on(model, keys) if model else set()
    predictions = selectors.fair_predictions(model, keys, seen) if model else {}
    reference, excluded = {}, Counter[str]()
    for patient in answers.patients:
        if not patient.diagnosis:
            excluded[NO_REFERENCE] += 1
        elif patient.pk not in answers.by_patient:
            excluded[UNREAD] += 1
        elif model and patient.pk not in predictions:
            excluded[NOT_CROSS_VALIDATED if patient.pk in seen else NOT_DIAGNOSED] += 1
        else:
            reference[patient.pk] = patient.diagnosis

    said = {case: answers.by_patient[case] for case in reference}
    scores = [
        _score(reader.name, "reader", reference, {case: by[reader.pk] for case, by in said.items() if reader.pk in by})
        for reader in answers.readers
    ]
    majority = {case: _majority(list(by.values())) for case, by in said.items()}
    scores.append(_score("Majority of readers", "majority", reference, majority))
    agreement = physician_agreement(answers)
    if model:
        decided = {case: prediction for case, prediction in predictions.items() if prediction.diagnosis}
        labels = {case: predictions[case].diagnosis for case in reference}
        scores.append(_score(model.name, "model", reference, labels, decided))
        joined = ([*by.values(), decided[case].diagnosis] for case, by in answers.by_patient.items() if case in decided)
        agreement.append(agreement_of(joined, level="patient", raters="physicians and model"))
    return Comparison(answers, model, predictions, reference, dict(excluded), agreement, scores)


def _majority(labels: Sequence[str]) -> str:
    """The commonest diagnosis, or "" if there is none or two are level."""
    top = Counter(label for label in labels if label in DIAGNOSES).most_common(2)
    return top[0][0] if len(top) == 1 or (top and top[0][1] > top[1][1]) else ""


def _score(
    rater: str,
    kind: str,
    reference: Mapping[UUID, str],
    labels: Mapping[UUID, str],
    predictions: Mapping[UUID, Prediction] | None = None,
) -> Score:
    cases = [case for case, label in labels.items() if label in DIAGNOSES]
    truth, said = [reference[case] for case in cases], [labels[case] for case in cases]
    confusion = classification.confusion(truth, said)
    return Score(
        rater=rater,
        kind=kind,
        cases=len(cases),
        abstained=len(labels) - len(cases),
        accuracy=proportion(int(confusion.trace()), len(cases)),
        balanced_accuracy=classification.balanced_accuracy(truth, said),
        auroc=classification.auroc(truth, [predictions[case].vector for case in cases]) if predictions else None,
        confusion=confusion.tolist(),
    )

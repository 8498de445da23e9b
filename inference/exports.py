"""A comparison as tidy CSV."""

from emgcore.vocabulary import DIAGNOSES
from inference.comparison import Comparison
from labeling.exports import Table, agreement_table


def scores_table(comparison: Comparison) -> Table:
    header = ["rater", "kind", "cases", "abstained", "accuracy", "ci_low", "ci_high", "balanced_accuracy", "auroc"]
    return header, [
        [s.rater, s.kind, s.cases, s.abstained, a.value, a.ci_low, a.ci_high, s.balanced_accuracy, s.auroc]
        for s, a in ((score, score.accuracy) for score in comparison.scores)
    ]


def predictions_table(comparison: Comparison) -> Table:
    header = [
        "patient",
        "reference",
        "model",
        "out_of_fold",
        "diagnosis",
        *(f"p_{name}" for name in DIAGNOSES),
        "reason",
    ]
    blank = [None] * len(DIAGNOSES)
    return header, [
        [
            patient.pseudonym,
            patient.diagnosis,
            str(comparison.model),
            str(p.out_of_fold).upper(),
            p.diagnosis,
            *(p.vector or blank),
            p.reason,
        ]
        for patient in comparison.answers.patients
        if (p := comparison.predictions.get(patient.pk))
    ]


TABLES = {
    "agreement": lambda comparison: agreement_table(comparison.agreement),
    "scores": scores_table,
    "predictions": predictions_table,
}

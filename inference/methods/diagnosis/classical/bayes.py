"""Gaussian naive Bayes, with equal priors."""

import numpy as np

from emgcore.errors import InputError
from emgcore.vocabulary import DIAGNOSES
from inference.methods.base import Probabilities, Weights
from inference.methods.diagnosis.classical import table as tables
from inference.methods.diagnosis.classical.table import Predictor, Rows, Table

_LEAST_VARIANCE = 1e-3
"""Of z-scores. A feature that never varied within a class would otherwise decide alone."""


def fit(table: Table) -> Weights:
    present = np.unique(table.classes)
    groups = [table.rows[table.classes == own] for own in present]
    return {
        "classes": present.astype(np.int8),
        "means": np.array([group.mean(axis=0) for group in groups]),
        "variances": np.array([group.var(axis=0) for group in groups]),
    }


def predictor(weights: Weights, columns: int) -> Predictor:
    from scipy.special import softmax

    count = tables.length_of(weights, "classes")
    by_class = ("f4", count, columns)
    tables.require(weights, {"classes": ("i1", count), "means": by_class, "variances": by_class})
    if count > len(DIAGNOSES) or not np.isin(weights["classes"], range(len(DIAGNOSES))).all():
        raise InputError(tables.MISFIT)
    means, variances = weights["means"].astype(float), weights["variances"].astype(float).clip(_LEAST_VARIANCE)

    def predict(rows: Rows) -> Probabilities:
        likelihoods = -0.5 * (np.square(rows[:, None] - means) / variances + np.log(variances)).sum(axis=2)
        return tables.with_doubt(softmax(likelihoods, axis=1) @ np.eye(len(DIAGNOSES))[weights["classes"]])

    return tables.in_batches(predict)

"""The nearest neighbours by Euclidean distance. The model is the training rows themselves."""

import numpy as np

from emgcore.errors import InputError
from emgcore.vocabulary import DIAGNOSES
from inference.methods.base import Probabilities, Weights
from inference.methods.diagnosis.classical import table as tables
from inference.methods.diagnosis.classical.table import Predictor, Rows, Table


def fit(table: Table) -> Weights:
    order = np.argsort(table.rows[:, -1], kind="stable")  # So that a model file does not group them by patient.
    return {"rows": table.rows[order], "classes": table.classes[order].astype(np.int8)}


def predictor(weights: Weights, columns: int, neighbours: int) -> Predictor:
    count = tables.length_of(weights, "rows")
    tables.require(weights, {"rows": ("f4", count, columns), "classes": ("i1", count)})
    if not np.isin(weights["classes"], range(len(DIAGNOSES))).all():
        raise InputError(tables.MISFIT)
    votes, neighbours = np.eye(len(DIAGNOSES))[weights["classes"]], min(neighbours, count)

    def predict(rows: Rows) -> Probabilities:
        nearest = tables.squared_distances(rows, weights["rows"]).argpartition(neighbours - 1)[:, :neighbours]
        return tables.with_doubt(votes[nearest].mean(axis=1))

    return tables.in_batches(predict)

"""Breiman's random forest, in the arrays that `forest` walks."""

from inference.methods.base import Weights
from inference.methods.diagnosis import forest
from inference.methods.diagnosis.classical.table import Predictor, Table, with_doubt

_DEEPEST = 30


def fit(table: Table, trees: int, seed: int) -> Weights:
    from sklearn.ensemble import RandomForestClassifier

    fitted = RandomForestClassifier(trees, max_depth=_DEEPEST, class_weight="balanced", random_state=seed % 2**32)
    return forest.as_arrays(fitted.fit(table.rows, table.classes))


def predictor(weights: Weights, columns: int) -> Predictor:
    forest.check(weights, columns)
    return lambda rows: with_doubt(forest.predict(weights, rows))

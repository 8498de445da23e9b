"""Breiman's random forest, in the arrays that `forest` walks."""

import numpy as np

from emgcore.vocabulary import DIAGNOSES
from inference.methods.base import Weights
from inference.methods.diagnosis import forest
from inference.methods.diagnosis.classical.table import Predictor, Table, with_doubt

_DEEPEST = 30


def fit(table: Table, trees: int, seed: int) -> Weights:
    from sklearn.ensemble import RandomForestClassifier

    fitted = RandomForestClassifier(trees, max_depth=_DEEPEST, class_weight="balanced", random_state=seed % 2**32)
    grown = [estimator.tree_ for estimator in fitted.fit(table.rows, table.classes).estimators_]
    sizes = [tree.node_count for tree in grown]
    roots = np.cumsum([0, *sizes[:-1]])
    rights, features, thresholds, shares = (
        np.concatenate([getattr(tree, name) for tree in grown])
        for name in ("children_right", "feature", "threshold", "value")
    )
    leaves, values = rights < 0, np.zeros((len(rights), len(DIAGNOSES)), np.float16)
    values[:, fitted.classes_] = shares[:, 0]
    return {
        "roots": roots.astype(np.int32),
        "rights": np.where(leaves, np.arange(len(rights)), rights + roots.repeat(sizes)).astype(np.int32),
        "features": np.where(leaves, 0, features).astype(np.int16),
        "thresholds": np.where(leaves, np.finfo(np.float32).min, thresholds).astype(np.float32),
        "values": values,
    }


def predictor(weights: Weights, columns: int) -> Predictor:
    forest.check(weights, columns)
    return lambda rows: with_doubt(forest.predict(weights, rows))

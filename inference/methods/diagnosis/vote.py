"""From segments to muscles to a patient: two averages, then a logistic regression."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emgcore.vocabulary import DIAGNOSES
from inference.methods.base import Probabilities

_PLAIN_VOTE = 4.0
"""The slope of a regression that only passes on the soft vote. A unanimous vote then gives 0.96."""


def soft_vote(groups: Sequence[Probabilities]) -> Probabilities:
    """Average within each group and then across them, so that a long recording gets no extra say."""
    return np.asarray(np.mean([group.mean(axis=0) for group in groups], axis=0))


@dataclass(frozen=True, eq=False)
class Votes:
    """One patient's segment probabilities, by muscle and then by recording."""

    segments: list[list[Probabilities]]

    @property
    def muscles(self) -> list[Probabilities | None]:
        return [soft_vote(recordings) if recordings else None for recordings in self.segments]

    @property
    def features(self) -> Probabilities:
        """The mean over muscles. It holds no count, since how much was recorded can give the diagnosis away."""
        return np.asarray(np.mean([muscle for muscle in self.muscles if muscle is not None], axis=0))


def fit_regression(features: Probabilities, diagnoses: Sequence[str]) -> NDArray[np.float64]:
    """Multinomial logistic regression with classes weighted equally: a row for each feature, then the intercepts.

    The L2 penalty pulls towards the plain soft vote, not towards zero as scikit-learn's does. A handful of patients,
    from which an ordinary fit can learn to reverse the vote, then barely changes it.
    """
    from scipy.optimize import minimize

    truth = np.asarray(diagnoses)[:, None] == np.asarray(DIAGNOSES)
    present = truth.any(axis=0)
    weights = len(truth) / (present.sum() * (truth @ truth.sum(axis=0)))
    design = np.column_stack([features, np.ones(len(features))])
    prior = _PLAIN_VOTE * np.eye(design.shape[1], len(DIAGNOSES))

    def loss_and_gradient(flat: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        coefficients = flat.reshape(prior.shape)
        fitted = apply_regression(coefficients, features, present)
        loss = -weights @ np.log(fitted[truth]) + ((coefficients - prior) ** 2).sum() / 2
        return loss, (design.T @ (weights[:, None] * (fitted - truth)) + coefficients - prior).ravel()

    return np.asarray(minimize(loss_and_gradient, prior.ravel(), jac=True, method="BFGS").x).reshape(prior.shape)


def apply_regression(
    coefficients: NDArray[np.float64], features: Probabilities, present: NDArray[np.bool_]
) -> Probabilities:
    """Class probabilities, with none for a class that was not `present` in training."""
    logits = np.where(present, features @ coefficients[:-1] + coefficients[-1], -np.inf)
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))

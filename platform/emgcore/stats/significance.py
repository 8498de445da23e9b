"""Tests from SciPy, each with a reason in place of NaN, a warning or an exception."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from emgcore.stats.estimate import Significance

_ALL_EQUAL = "Every value is the same."


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Adjust for testing several times. A test that is undefined does not count as one.

    statsmodels has this too, but collects garbage at each call, which takes longer than a whole small report.
    """
    ranked = sorted((p, at) for at, p in enumerate(p_values) if p is not None)
    steps = itertools.accumulate((min(1.0, p * (len(ranked) - rank)) for rank, (p, _) in enumerate(ranked)), max)
    adjusted = dict(zip((at for _, at in ranked), steps, strict=True))
    return [adjusted.get(at) for at in range(len(p_values))]


def mcnemar(first_right: ArrayLike, second_right: ArrayLike) -> Significance:
    """The exact test on the same cases. The statistic is how many more the first has right."""
    from scipy.stats import binom

    first, second = np.asarray(first_right, bool), np.asarray(second_right, bool)
    if not len(first):
        return Significance(reason="There are no cases.")
    wins, losses = int((first & ~second).sum()), int((second & ~first).sum())
    return Significance(
        statistic=wins - losses, p_value=min(1.0, float(2 * binom.cdf(min(wins, losses), wins + losses, 0.5)))
    )


def chi_squared(table: ArrayLike) -> Significance:
    """Pearson's, without continuity correction. Its `reason` warns when the counts are too small to trust it."""
    from scipy.stats import chi2_contingency

    counts = np.atleast_2d(table)
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return Significance(reason="It needs two groups and two values.")
    found = chi2_contingency(counts, correction=False)
    caution = "Over a fifth of the expected counts are below 5." if (found.expected_freq < 5).mean() > 0.2 else ""
    return Significance(statistic=float(found.statistic), p_value=float(found.pvalue), reason=caution)


def kruskal_wallis(groups: Sequence[ArrayLike]) -> Significance:
    from scipy.stats import kruskal

    filled = [np.asarray(group, np.float64) for group in groups if np.size(group)]
    if len(filled) < 2:
        return Significance(reason="It needs two groups.")
    if not np.ptp(np.concatenate(filled)):
        return Significance(reason=_ALL_EQUAL)
    found = kruskal(*filled)
    return Significance(statistic=float(found.statistic), p_value=float(found.pvalue))


def wilcoxon(first: ArrayLike, second: ArrayLike) -> Significance:
    """The signed-rank test on pairs. Pairs that do not differ are left out."""
    from scipy import stats

    differences = np.asarray(first, np.float64) - np.asarray(second, np.float64)
    if not differences.any():
        return Significance(reason="No pair differs." if len(differences) else "There are no pairs.")
    found = stats.wilcoxon(differences[differences != 0])
    return Significance(statistic=float(found.statistic), p_value=float(found.pvalue))


def friedman(methods: Mapping[str, ArrayLike]) -> tuple[Significance, dict[tuple[str, str], Significance]]:
    """Whether methods differ on the same folds or cases, and then Wilcoxon's test of each pair with Holm's p-value."""
    from scipy.stats import friedmanchisquare

    pairs = {(a, b): wilcoxon(methods[a], methods[b]) for a, b in itertools.combinations(methods, 2)}
    adjusted = holm([test.p_value for test in pairs.values()])
    post_hoc = {
        pair: Significance(statistic=test.statistic, p_value=p_value, reason=test.reason)
        for (pair, test), p_value in zip(pairs.items(), adjusted, strict=True)
    }
    values = np.array(list(methods.values()), np.float64)
    if len(methods) < 3 or values.shape[1] < 2:
        return Significance(reason="It needs three methods and two cases."), post_hoc
    if not np.ptp(values, axis=0).any():
        return Significance(reason="The methods never differ."), post_hoc
    found = friedmanchisquare(*values)
    return Significance(statistic=float(found.statistic), p_value=float(found.pvalue)), post_hoc

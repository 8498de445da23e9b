"""Agreement among raters beyond chance."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from emgcore.stats.estimate import Estimate

Counts = NDArray[np.int64]
"""Cases × categories: how many raters put each case in each category. A missing rating is in none."""


def count_ratings(cases: Iterable[Iterable[str | None]], categories: Sequence[str]) -> Counts:
    """Tally each case's ratings. Anything that is not one of `categories` is missing."""
    tallies = [Counter(ratings) for ratings in cases]
    return np.array([[tally[c] for c in categories] for tally in tallies], np.int64).reshape(-1, len(categories))


def fleiss_kappa(counts: Counts, *, clusters: Sequence[str] | None = None) -> Estimate:
    """Fleiss' kappa, in Gwet's form for unequal numbers of raters, with a 95 % interval.

    A case with one rating counts towards the prevalence of its category, and not towards agreement. The standard
    error is the linearised one, which, unlike Fleiss' own, holds away from kappa = 0. Cases in the same one of
    `clusters`, such as one patient's muscles, are not taken to be independent.
    """
    from scipy.stats import t

    rated = counts.sum(axis=1) > 0
    counts = counts[rated]
    raters = counts.sum(axis=1)
    paired = raters > 1
    if not paired.any():
        return Estimate(reason="No case has two ratings.")
    if np.count_nonzero(counts.sum(axis=0)) < 2:
        return Estimate(reason="Every rating is in one category.")
    shares = counts / raters[:, None]
    prevalence = shares.mean(axis=0)
    chance = prevalence @ prevalence
    agreement = (counts * (counts - 1)).sum(axis=1) / np.maximum(raters * (raters - 1), 1)
    per_case = paired * (agreement - chance) / (1 - chance) / paired.mean()
    kappa = float(per_case.mean())
    influence = per_case - kappa - 2 * (1 - kappa) * (shares @ prevalence - chance) / (1 - chance)
    if clusters is not None:
        influence = np.bincount(np.unique(np.asarray(clusters)[rated], return_inverse=True)[1], influence)
    units = len(influence)
    if units < 2:
        return Estimate(value=kappa, reason="An interval needs two independent cases.")
    error = float(np.sqrt(units / (units - 1) * (influence @ influence)) / len(counts))
    margin = float(t.ppf(0.975, units - 1)) * error
    return Estimate(value=kappa, ci_low=max(kappa - margin, -1), ci_high=min(kappa + margin, 1), standard_error=error)

"""A statistic with its interval, or the reason why there is none."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Estimate:
    value: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    standard_error: float | None = None
    reason: str = ""


def proportion(successes: int, trials: int) -> Estimate:
    """A share with Wilson's 95 % interval."""
    from scipy.stats import binomtest

    if trials == 0:
        return Estimate(reason="There are no cases.")
    low, high = binomtest(successes, trials).proportion_ci(method="wilson")
    return Estimate(value=successes / trials, ci_low=float(low), ci_high=float(high))

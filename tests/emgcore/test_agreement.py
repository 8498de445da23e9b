import csv

import numpy as np
import pytest

from emgcore.stats.agreement import count_ratings, fleiss_kappa


def table(path):
    with path.open() as file:
        return count_ratings([row[1:] for row in list(csv.reader(file))[1:]], "12345")


def test_kappa_of_fleiss_1971(real_data):
    assert fleiss_kappa(table(real_data / "stats/fleiss1971_diagnoses.csv")).value == pytest.approx(0.4302445, abs=1e-7)


def test_kappa_with_missing_ratings_matches_irrcac(real_data):
    kappa = fleiss_kappa(table(real_data / "stats/krippendorff_12x4.csv"))
    assert (kappa.value, kappa.standard_error) == pytest.approx((0.76117, 0.15302), abs=1e-5)
    assert (kappa.ci_low, kappa.ci_high) == pytest.approx((0.424, 1), abs=1e-3)


@pytest.mark.parametrize("cases", [[], ["a", "b"], ["aa", "aa"], ["a?", "b?"]])
def test_undefined_kappa_gives_its_reason(cases):
    kappa = fleiss_kappa(count_ratings(cases, "ab"))
    assert kappa.value is None
    assert kappa.reason


def test_copies_of_a_case_within_a_patient_do_not_narrow_the_interval():
    counts = count_ratings(["aab", "bbb", "aaa", "abb", "bbb", "aaa"], "ab")
    copied = fleiss_kappa(np.repeat(counts, 4, axis=0), clusters=np.repeat(list("123456"), 4))
    assert copied.standard_error == pytest.approx(fleiss_kappa(counts).standard_error)

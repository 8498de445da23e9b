"""How far a study's readers agree."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from emgcore.stats.agreement import count_ratings, fleiss_kappa
from emgcore.stats.estimate import Estimate
from emgcore.vocabulary import DIAGNOSES
from labeling.answers import Answers


@dataclass(frozen=True)
class Agreement:
    level: str
    raters: str
    cases: int
    """Those with at least two ratings."""
    ratings: int
    not_interpretable: int
    """These count as missing, and not as a fourth category."""
    fleiss_kappa: Estimate


def agreement_of(
    cases: Iterable[Collection[str]], *, level: str, raters: str, clusters: Sequence[str] | None = None
) -> Agreement:
    labels = list(cases)
    counts = count_ratings(labels, DIAGNOSES)
    return Agreement(
        level=level,
        raters=raters,
        cases=int((counts.sum(axis=1) > 1).sum()),
        ratings=int(counts.sum()),
        not_interpretable=sum(map(len, labels)) - int(counts.sum()),
        fleiss_kappa=fleiss_kappa(counts, clusters=clusters),
    )


def physician_agreement(answers: Answers) -> list[Agreement]:
    owners = [str(answers.patient_of_muscle[muscle]) for muscle in answers.by_muscle]
    return [
        agreement_of((said.values() for said in answers.by_patient.values()), level="patient", raters="physicians"),
        agreement_of(
            (said.values() for said in answers.by_muscle.values()), level="muscle", raters="physicians", clusters=owners
        ),
    ]

"""What raters are scored against."""

from dataclasses import dataclass

import numpy as np

from emgcore.stats.agreement import Counts, count_codes
from emgcore.vocabulary import DIAGNOSES
from labeling.models import Round
from labeling.report.answers import ABSTAINED, MISSING, Answers, Codes

REFERENCES = {"clinical": "the clinical diagnosis", "consensus": "the adjudicated consensus"}


@dataclass(frozen=True, eq=False)
class Reference:
    of_case: Codes
    for_readers: Codes
    """Cases × readers. A consensus leaves out the reader who is scored against it."""


def winner(votes: Counts, *, fewest: int = 1) -> Codes:
    """Along the last axis, the diagnosis with the most votes, or `MISSING` if there is a tie or too few."""
    top = votes.max(axis=-1, initial=0)
    clear = ((votes == top[..., None]).sum(axis=-1) == 1) & (top >= fewest)
    return np.where(clear, votes.argmax(axis=-1), MISSING).astype(np.int8)


def majority(codes: Codes) -> Codes:
    """The readers as one rater, who abstains where their vote is tied."""
    won = winner(count_codes(codes, len(DIAGNOSES)))
    return np.where((won == MISSING) & (codes != MISSING).any(axis=1), ABSTAINED, won).astype(np.int8)


def reference_of(answers: Answers, kind: str) -> Reference:
    """The consensus is the adjudicator's answer, or else the readers' commonest if at least two gave it."""
    blind = answers.by_patient[Round.BLIND]
    if kind == "clinical":
        return Reference(answers.clinical, np.broadcast_to(answers.clinical[:, None], blind.shape))
    votes = count_codes(blind, len(DIAGNOSES))
    others = votes[:, None, :] - (blind[:, :, None] == np.arange(len(DIAGNOSES)))
    is_settled = answers.adjudicated != MISSING
    settled = np.where(answers.adjudicated == ABSTAINED, MISSING, answers.adjudicated).astype(np.int8)
    return Reference(
        np.where(is_settled, settled, winner(votes, fewest=2)),
        np.where(is_settled[:, None], settled[:, None], winner(others)),
    )

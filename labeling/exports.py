"""A study's answers and agreement as tidy CSV."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db.models import QuerySet
from django.db.models.fields.json import KT
from django.http import HttpResponse

from accounts import audit
from accounts.models import User
from accounts.pages import attachment
from emgcore.spreadsheets import Cell, csv_bytes
from labeling.agreement import Agreement
from labeling.models import FINDINGS, Assignment, Interval, MuscleLabel, Round, Study

Table = tuple[Sequence[str], Iterable[Sequence[Cell]]]

_ANSWER_COLUMNS = {
    "patient": "case__patient__pseudonym",
    "reader": "participant__user__name",
    "reader_id": "participant__user",
    "reader_site": "participant__user__site__name",
    "round": "round",
    "reference": "case__patient__diagnosis",
}


def _counted(study: Study) -> QuerySet[Assignment]:
    return Assignment.objects.filter(case__study=study, submitted__isnull=False).exclude(round=Round.PRACTICE)


def _table(rows: QuerySet[Any], path: str, columns: dict[str, str]) -> Table:
    """`path` leads from a row to its assignment."""
    columns = {column: path + field for column, field in _ANSWER_COLUMNS.items()} | columns
    return list(columns), rows.order_by(*columns.values()).values_list(*columns.values())


def patient_readings(study: Study) -> Table:
    said = {column: f"submitted__{column}" for column in ("diagnosis", "confidence", "reading_time_s", "comment")}
    return _table(_counted(study), "", said)


def muscle_readings(study: Study) -> Table:
    rows = MuscleLabel.objects.filter(reading__counts_for__in=_counted(study))
    rows = rows.annotate(**{finding: KT(f"findings__{finding}") for finding in FINDINGS})
    said = {"muscle": "muscle__name", "side": "muscle__side", "label": "label"} | {name: name for name in FINDINGS}
    return _table(rows, "reading__assignment__", said)


def intervals(study: Study) -> Table:
    where = {"muscle": "recording__muscle__name", "side": "recording__muscle__side", "recording": "recording__number"}
    rows = Interval.objects.filter(reading__counts_for__in=_counted(study))
    return _table(rows, "reading__assignment__", where | {name: name for name in ("start_s", "end_s", "kind")})


def agreement_table(rows: Iterable[Agreement]) -> Table:
    header = ["level", "raters", "cases", "ratings", "not_interpretable", "fleiss_kappa", "ci_low", "ci_high", "reason"]
    return header, [
        [r.level, r.raters, r.cases, r.ratings, r.not_interpretable, k.value, k.ci_low, k.ci_high, k.reason]
        for r, k in ((row, row.fleiss_kappa) for row in rows)
    ]


def download(actor: User, study: Study, name: str, table: Table) -> HttpResponse:
    header, rows = table
    audit.record(actor, "study.exported", study, table=name)
    body = csv_bytes([*header, "simulated"], ([*row, str(study.is_simulated).upper()] for row in rows))
    return attachment(body, study.name, f"-{name}.csv", "text/csv; charset=utf-8")

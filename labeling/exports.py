"""A study's answers and agreement as tidy CSV."""

from collections.abc import Iterable, Sequence

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from accounts import audit
from accounts.models import User
from emgcore.spreadsheets import Cell, csv_bytes
from labeling.agreement import Agreement
from labeling.models import Assignment, MuscleLabel, Study

Table = tuple[Sequence[str], Iterable[Sequence[Cell]]]

_ANSWER_COLUMNS = {
    "patient": "case__patient__pseudonym",
    "reader": "participant__user__name",
    "reader_id": "participant__user",
    "reader_site": "participant__user__site__name",
    "round": "round",
    "reference": "case__patient__diagnosis",
}


def patient_readings(study: Study) -> Table:
    said = {column: f"submitted__{column}" for column in ("diagnosis", "confidence", "reading_time_s", "comment")}
    columns = _ANSWER_COLUMNS | said
    rows = Assignment.objects.filter(case__study=study, submitted__isnull=False)
    return list(columns), rows.order_by(*_ANSWER_COLUMNS.values()).values_list(*columns.values())


def muscle_readings(study: Study) -> Table:
    whose = {column: f"reading__counts_for__{path}" for column, path in _ANSWER_COLUMNS.items()}
    columns = whose | {"muscle": "muscle__name", "side": "muscle__side", "label": "label"}
    rows = MuscleLabel.objects.filter(reading__counts_for__case__study=study)
    return list(columns), rows.order_by(*columns.values()).values_list(*columns.values())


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
    disposition = content_disposition_header(True, f"{slugify(study.name) or 'study'}-{name}.csv")
    return HttpResponse(body, content_type="text/csv; charset=utf-8", headers={"Content-Disposition": str(disposition)})

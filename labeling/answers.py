"""The answers that count in a study, loaded with a fixed number of queries."""

from collections import defaultdict
from dataclasses import dataclass
from uuid import UUID

from accounts.models import User
from labeling.models import Assignment, MuscleLabel, Round, Study
from recordings.models import Patient


@dataclass(frozen=True)
class Answers:
    """Submitted blind labels, as `{patient or muscle: {reader: label}}`."""

    readers: list[User]
    patients: list[Patient]
    by_patient: dict[UUID, dict[UUID, str]]
    by_muscle: dict[UUID, dict[UUID, str]]
    patient_of_muscle: dict[UUID, UUID]


def load_answers(study: Study) -> Answers:
    counted = Assignment.objects.filter(case__study=study, round=Round.BLIND, submitted__isnull=False).order_by()
    by_patient: dict[UUID, dict[UUID, str]] = defaultdict(dict)
    for patient, reader, label in counted.values_list("case__patient", "participant__user", "submitted__diagnosis"):
        by_patient[patient][reader] = label
    by_muscle: dict[UUID, dict[UUID, str]] = defaultdict(dict)
    patient_of_muscle = {}
    labels = MuscleLabel.objects.filter(reading__counts_for__in=counted)
    columns = ("muscle", "muscle__patient", "reading__counts_for__participant__user", "label")
    for muscle, patient, reader, label in labels.values_list(*columns):
        by_muscle[muscle][reader] = label
        patient_of_muscle[muscle] = patient
    return Answers(
        readers=list(User.objects.filter(participations__study=study, participations__is_adjudicator=False)),
        patients=list(Patient.objects.filter(cases__study=study, cases__is_practice=False)),
        by_patient=dict(by_patient),
        by_muscle=dict(by_muscle),
        patient_of_muscle=patient_of_muscle,
    )

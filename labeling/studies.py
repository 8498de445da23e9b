"""Designing, opening and closing a study."""

import random
from collections.abc import Collection
from typing import Any

from django.db import transaction
from django.utils import timezone

from accounts import audit
from accounts.models import User
from emgcore.errors import InputError
from labeling import allocation, selectors
from labeling.models import Case, Participant, Study, StudyState
from recordings.models import Patient
from recordings.selectors import visible_patients


def _lock(study: Study, *states: StudyState) -> None:
    """Hold the study until the transaction ends, and refuse unless it is in one of `states`."""
    study.refresh_from_db(from_queryset=Study.objects.select_for_update(no_key=True))
    if study.state not in states:
        raise InputError(f"This needs a study that is {' or '.join(states)}, and {study.name} is {study.state}.")


@transaction.atomic
def create_study(*, actor: User, name: str, **design: Any) -> Study:
    study = Study.objects.create(name=name, **design)
    study.coordinators.add(actor)
    audit.record(actor, "study.created", study)
    return study


@transaction.atomic
def update_study(*, actor: User, study: Study, **design: Any) -> Study:
    _lock(study, StudyState.DRAFT)
    for field, value in design.items():
        setattr(study, field, value)
    study.save()
    audit.record(actor, "study.updated", study, fields=sorted(design))
    return study


@transaction.atomic
def delete_draft(*, actor: User, study: Study) -> None:
    _lock(study, StudyState.DRAFT)
    audit.record(actor, "study.deleted", study)
    study.delete()


@transaction.atomic
def add_cases(*, actor: User, study: Study, patients: Collection[Patient], sample: int | None = None) -> int:
    """Add `patients`, or `sample` of them at random, and return how many were new."""
    _lock(study, StudyState.DRAFT)
    allowed = visible_patients(actor).filter(pk__in=[patient.pk for patient in patients])
    if allowed.count() < len(set(patients)):
        raise InputError("You can add only the patients of your own site that are open to you.")
    new = list(allowed.exclude(cases__study=study))
    if sample is not None:
        if sample > len(new):
            raise InputError(f"There are only {len(new)} patients to draw {sample} from.")
        new = random.Random(study.seed).sample(new, sample)
    Case.objects.bulk_create(Case(study=study, patient=patient) for patient in new)
    _mark_simulated(study)
    audit.record(actor, "study.cases_added", study, count=len(new))
    return len(new)


@transaction.atomic
def remove_case(*, actor: User, case: Case) -> None:
    _lock(case.study, StudyState.DRAFT)
    audit.record(actor, "study.case_removed", case.study, patient=str(case.patient_id))
    case.delete()
    _mark_simulated(case.study)


def _mark_simulated(study: Study) -> None:
    study.is_simulated = study.cases.filter(patient__cohort__is_simulated=True).exists()
    study.save(update_fields=["is_simulated"])


@transaction.atomic
def set_readers(*, actor: User, study: Study, readers: Collection[User]) -> None:
    _lock(study, StudyState.DRAFT)
    possible = set(selectors.possible_readers(study))
    for reader in readers:
        if reader not in possible:
            raise InputError(f"{reader.name} can see this study's answers or cannot sign in, so cannot read in it.")
    study.participants.exclude(user__in=readers).delete()
    Participant.objects.bulk_create((Participant(study=study, user=user) for user in readers), ignore_conflicts=True)
    audit.record(actor, "study.readers_set", study, readers=[str(reader.pk) for reader in readers])


@transaction.atomic
def set_coordinators(*, actor: User, study: Study, coordinators: Collection[User]) -> None:
    """Share the study, with its cases and answers, with coordinators of any site."""
    _lock(study, *StudyState)
    for user in coordinators:
        if not user.coordinates or study.participants.filter(user=user).exists():
            raise InputError(f"{user.name} is not a coordinator, or reads in this study and must not see its answers.")
    study.coordinators.set({*coordinators, *([] if actor.is_admin else [actor])})
    audit.record(actor, "study.coordinators_set", study, coordinators=[str(user.pk) for user in coordinators])


@transaction.atomic
def open_study(*, actor: User, study: Study) -> Study:
    """Fix what each reader is shown, and in which order."""
    _lock(study, StudyState.DRAFT)
    if not study.cases.exists() or not study.participants.exists():
        raise InputError("A study needs at least one case and one reader before it opens.")
    allocation.allocate(study)
    study.state, study.opened_at = StudyState.OPEN, timezone.now()
    study.save()
    audit.record(actor, "study.opened", study)
    return study


@transaction.atomic
def close_study(*, actor: User, study: Study) -> Study:
    _lock(study, StudyState.OPEN)
    study.state, study.closed_at = StudyState.CLOSED, timezone.now()
    study.save()
    study.participants.filter(locked_at=None).update(locked_at=study.closed_at)  # Waits for saves under way.
    audit.record(actor, "study.closed", study)
    return study

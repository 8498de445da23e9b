"""Saving a reader's answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID, uuid4

from django.db import transaction

from accounts import audit
from emgcore.errors import InputError
from labeling import selectors
from labeling.models import Assignment, MuscleLabel, Participant, Reading


class Conflict(Exception):
    """The answer was changed elsewhere since the sender last saw it."""


@dataclass(frozen=True, kw_only=True)
class Answer:
    """All that a reader says of a case. Muscles are in the order shown."""

    muscles: Sequence[dict[str, Any]] = field(default_factory=list)
    diagnosis: str = ""
    confidence: int | None = None
    comment: str = ""
    reading_time_s: float = 0


@transaction.atomic
def save_reading(
    *, assignment: Assignment, answer: Answer, base_revision: int, submit: bool, save_id: UUID | None = None
) -> Reading:
    """Append `answer` to the revision that the reader saw. Raises `Conflict` rather than overwrite a later one."""
    # The lock puts this reader's saves, and the end of their round, in one order.
    participant = Participant.objects.select_for_update(of=["self"], no_key=True).get(pk=assignment.participant_id)
    assignment.refresh_from_db(fields=["revision", "submitted"])
    if save_id and (stored := assignment.readings.filter(save_id=save_id).first()):
        return stored
    if participant.locked_at:
        raise InputError("This round is over, so its answers can no longer be changed.")
    if base_revision != assignment.revision:
        raise Conflict
    muscles = selectors.muscles_of(selectors.shown_recordings(assignment))
    if len(answer.muscles) != len(muscles):
        raise InputError(f"The case has {len(muscles)} muscles, but the answer has {len(answer.muscles)}.")
    if submit and not (answer.diagnosis and all(said.get("label") for said in answer.muscles)):
        raise InputError("Label every muscle and the patient before you submit.")
    reading = assignment.readings.create(
        revision=base_revision + 1,
        save_id=save_id or uuid4(),
        is_submitted=submit,
        diagnosis=answer.diagnosis,
        confidence=answer.confidence,
        comment=answer.comment,
        reading_time_s=answer.reading_time_s,
    )
    MuscleLabel.objects.bulk_create(
        MuscleLabel(reading=reading, muscle=muscle, **said)
        for muscle, said in zip(muscles, answer.muscles, strict=True)
    )
    assignment.revision = reading.revision
    if submit:
        assignment.submitted = reading
    assignment.save(update_fields=["revision", "submitted"])
    audit.record(
        participant.user, "reading.submitted" if submit else "reading.saved", assignment, revision=reading.revision
    )
    return reading


def latest_answer(assignment: Assignment) -> Answer:
    muscles = selectors.muscles_of(selectors.shown_recordings(assignment))
    reading = assignment.readings.filter(revision=assignment.revision).first()
    if reading is None:
        return Answer(muscles=[{"label": ""} for _ in muscles])
    said = {row.muscle_id: row for row in reading.muscle_labels.all()}
    return Answer(
        muscles=[{"label": said[muscle.pk].label} for muscle in muscles],
        diagnosis=reading.diagnosis,
        confidence=reading.confidence,
        comment=reading.comment,
        reading_time_s=reading.reading_time_s,
    )

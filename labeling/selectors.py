"""Which studies someone runs, and which cases they may read."""

from django.db.models import Count, Q, QuerySet

from accounts.models import Role, User
from labeling.models import Assignment, Case, Participant, Round, Study, StudyState
from recordings.models import Muscle, Patient, Recording
from recordings.selectors import closed_patients


def patients_to_read_blind(user: User) -> QuerySet[Patient]:
    """Patients on whom `user` can still give or change a blind answer. In a draft, that may be any of its cases."""
    unlocked = Participant.objects.filter(user=user, locked_at=None)
    assigned = Assignment.objects.filter(participant__in=unlocked, round=Round.BLIND).values("case__patient")
    drafted = Case.objects.filter(study__state=StudyState.DRAFT, study__participants__in=unlocked).values("patient")
    return Patient.objects.filter(pk__in=assigned.order_by().union(drafted))


def managed_studies(user: User) -> QuerySet[Study]:
    """Studies whose cases and answers `user` may see. One that would unblind them elsewhere is not among them."""
    if not user.coordinates:
        return Study.objects.none()
    studies = Study.objects.all() if user.is_admin else user.coordinated_studies.all()
    unblinding = Case.objects.filter(patient__in=closed_patients(user)).values("study")
    return studies.exclude(participants__user=user).exclude(pk__in=unblinding)


def possible_readers(study: Study) -> QuerySet[User]:
    """Everyone, from any site, who cannot see the study's answers."""
    people = User.objects.filter(is_active=True).exclude(role=Role.ADMIN).exclude(coordinated_studies=study)
    return people.select_related("site").order_by("site__name", "name")


def own_participations(user: User) -> QuerySet[Participant]:
    return Participant.objects.filter(user=user).exclude(study__state=StudyState.DRAFT).select_related("study")


def own_assignments(user: User) -> QuerySet[Assignment]:
    assignments = Assignment.objects.filter(participant__user=user, participant__study__state=StudyState.OPEN)
    return assignments.select_related("participant__study", "submitted").order_by("participant", "position")


def with_progress(participants: QuerySet[Participant]) -> QuerySet[Participant]:
    """Add the counts `assigned` and `done`."""
    done = Count("assignments", filter=Q(assignments__submitted__isnull=False))
    return participants.annotate(assigned=Count("assignments"), done=done).order_by("user__name", "-study__created_at")


def unfinished(assignments: QuerySet[Assignment]) -> QuerySet[Assignment]:
    return assignments.filter(submitted=None)


def next_assignment(current: Assignment) -> Assignment | None:
    """The next case still to be submitted, going round to the ones that were skipped."""
    waiting = unfinished(own_assignments(current.participant.user)).filter(participant=current.participant)
    return waiting.filter(position__gt=current.position).first() or waiting.exclude(pk=current.pk).first()


def shown_recordings(assignment: Assignment) -> list[Recording]:
    """In the order by which a reader refers to them. Their keys would link one showing to another."""
    recordings = Recording.objects.filter(cases=assignment.case_id).select_related("muscle")
    return list(recordings.order_by("muscle__name", "muscle__side", "number"))


def muscles_of(recordings: list[Recording]) -> list[Muscle]:
    return list(dict.fromkeys(recording.muscle for recording in recordings))

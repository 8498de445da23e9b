"""The early-detection analysis of Chung et al.: the unlabelled recordings that a model is surest of, read again."""

from django.db import transaction

from accounts.models import User
from emgcore.errors import InputError
from inference.methods.ranking import surest
from inference.models import RecordingPrediction, TrainedModel
from labeling import studies
from labeling.models import Study
from recordings.models import Cohort
from recordings.selectors import visible_patients


def ranking(user: User, model: TrainedModel, cohort: Cohort, top: int) -> dict[str, list[RecordingPrediction]]:
    """Unfamiliar recordings are left out, since a model's confidence in them means nothing."""
    unlabelled = visible_patients(user).filter(cohort=cohort, diagnosis="")
    rows = RecordingPrediction.objects.filter(
        prediction__model=model, prediction__out_of_fold=False, prediction__patient__in=unlabelled, unfamiliar=False
    )
    listed = rows.defer("evidence").select_related("recording__muscle__patient").order_by("recording_id")
    return surest([(row, row.probabilities) for row in listed], top)


@transaction.atomic
def study_of_ranking(*, actor: User, model: TrainedModel, cohort: Cohort, top: int) -> Study:
    """A draft that shows readers just those recordings. Nothing in it tells them what the model said."""
    recordings = [row.recording for rows in ranking(actor, model, cohort, top).values() for row in rows]
    if not recordings:
        raise InputError(f"{model} has read no unlabelled patient of {cohort}. An admin starts a Diagnose job.")
    study = studies.create_study(actor=actor, name="Second reading")
    studies.add_recordings(actor=actor, study=study, recordings=recordings)
    return study

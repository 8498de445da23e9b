"""Who reads which case, in which order and under which code."""

import random
import secrets

from emgcore.pseudonyms import readable_code
from labeling.models import Assignment, Case, Study
from recordings.models import Recording


def allocate(study: Study) -> None:
    cases = {case.patient_id: case for case in study.cases.order_by("patient__pseudonym")}
    held = Recording.objects.filter(muscle__patient__in=cases).values_list("muscle__patient", "pk")
    shown = Case.recordings.through
    shown.objects.bulk_create(shown(case=cases[patient], recording_id=recording) for patient, recording in held)
    for participant in study.participants.all():
        order = random.Random(f"{study.seed}:{participant.user_id}").sample(list(cases.values()), len(cases))
        codes = secrets.SystemRandom().sample(range(32**5), len(order))
        Assignment.objects.bulk_create(
            Assignment(participant=participant, case=case, position=position, code=readable_code(code, 5))
            for position, (case, code) in enumerate(zip(order, codes, strict=True), 1)
        )

"""What a cohort holds, for deciding whether one more recording fits."""

from emgcore.errors import InputError
from recordings.models import Cohort, Patient, Recording, StagedRecording


class Holdings:
    def __init__(self, cohort: Cohort | None) -> None:
        recordings = Recording.objects.filter(cohort=cohort).values_list("checksum", "muscle__patient__pseudonym")
        self._owners = {checksum: (pseudonym, "the cohort") for checksum, pseudonym in recordings}
        self._facts = {
            row["pseudonym"]: row
            for row in Patient.objects.filter(cohort=cohort).values("pseudonym", "diagnosis", "sex")
        }

    def admit(self, staged: StagedRecording, place: str) -> bool:
        """Take the recording in and say whether it is new, or raise if it contradicts what is held."""
        held: dict[str, object] = dict(self._facts.get(staged.pseudonym, {}))
        for fact in ("diagnosis", "sex"):
            # The stored value stays unsaid, since the patient may be closed to whoever imports.
            if held.get(fact) and staged.patient[fact] not in ("", held[fact]):
                raise InputError(
                    f"The cohort has another {fact} for this patient. Correct the row or the patient's page."
                )
        checksum = staged.recording["checksum"]
        if checksum not in self._owners:
            self._owners[checksum] = (staged.pseudonym, place)
            return True
        owner, where = self._owners[checksum]
        if owner != staged.pseudonym:
            raise InputError(f"The same samples are under another patient in {where}. Correct the patient or the file.")
        return False

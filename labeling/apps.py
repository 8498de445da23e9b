from django.apps import AppConfig


class LabelingConfig(AppConfig):
    name = "labeling"

    def ready(self) -> None:
        from labeling.selectors import patients_to_read_blind
        from recordings.selectors import closers

        closers.append(patients_to_read_blind)

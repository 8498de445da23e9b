from django.apps import AppConfig


class InferenceConfig(AppConfig):
    name = "inference"

    def ready(self) -> None:
        from inference.withdrawal import erase_results
        from recordings.services import erasers

        erasers.insert(0, erase_results)  # It finds reports through the cases that `labeling` erases.

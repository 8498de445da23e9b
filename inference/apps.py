from django.apps import AppConfig


class InferenceConfig(AppConfig):
    name = "inference"

    def ready(self) -> None:
        from inference.withdrawal import erase_results
        from recordings.services import erasers

        erasers.append(erase_results)

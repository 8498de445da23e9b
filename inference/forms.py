"""Forms for starting jobs."""

from typing import Any

from django import forms
from django.db.models import QuerySet

from inference.methods.registry import METHODS
from inference.models import JobKind, TrainedModel
from inference.selectors import listed_models
from recordings.models import Cohort


class TrainForm(forms.Form):
    cohort = forms.ModelChoiceField(Cohort.objects.all(), empty_label=None)
    method = forms.ChoiceField(choices=[(name, name) for name in METHODS])
    name = forms.CharField(max_length=100, required=False, label="Model name", help_text="Optional.")
    steps = forms.IntegerField(min_value=1, required=False, help_text="Leave empty to fit them to the cohort's size.")
    cross_validate = forms.BooleanField(required=False, initial=True, label="Then cross-validate by patient")

    def clean(self) -> dict[str, Any]:
        steps = self.cleaned_data.pop("steps", None)
        return self.cleaned_data | {"kind": JobKind.TRAIN, "settings": {"steps": steps} if steps else {}}


class RunForm(forms.Form):
    kind = forms.ChoiceField(
        label="Job", choices=[(JobKind.DIAGNOSE, "Diagnose"), (JobKind.EVALUATE, "Cross-validate by patient")]
    )
    cohort = forms.ModelChoiceField(Cohort.objects.all(), empty_label=None)
    model = forms.ModelChoiceField(listed_models(), empty_label=None)


class AssistantForm(forms.Form):
    def __init__(self, *args: Any, choices: QuerySet[TrainedModel], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["model"] = forms.ModelChoiceField(choices, required=False, empty_label="No assisted round")

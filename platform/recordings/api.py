"""Cohorts, patients and samples in the API."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.rest import Coordinators, Resource
from emgcore.errors import InputError
from recordings import selectors
from recordings.models import Cohort, Muscle, Patient, Recording
from recordings.samples import load_signal


class CohortSerializer(serializers.ModelSerializer[Cohort]):
    class Meta:
        model = Cohort
        fields = ["id", "name", "site", "is_simulated"]


class RecordingSerializer(serializers.ModelSerializer[Recording]):
    class Meta:
        model = Recording
        exclude = ["muscle", "cohort", "waveform", "fingerprint", "created_at"]


class MuscleSerializer(serializers.ModelSerializer[Muscle]):
    recordings = RecordingSerializer(many=True, read_only=True)

    class Meta:
        model = Muscle
        fields = ["id", "name", "side", "location", "recordings"]


class PatientSerializer(serializers.ModelSerializer[Patient]):
    muscles = MuscleSerializer(many=True, read_only=True)

    class Meta:
        model = Patient
        fields = ["id", "pseudonym", "cohort", "site", "diagnosis", "age_years", "sex", "muscles"]


class StretchSerializer(serializers.Serializer[Any]):
    start = serializers.IntegerField(min_value=0, default=0, help_text="The first sample, from 0.")
    stop = serializers.IntegerField(min_value=1, required=False, help_text="One past the last sample.")


samples_schema = extend_schema(
    parameters=[StretchSerializer],
    responses={(200, "application/octet-stream"): OpenApiTypes.BINARY},
    description="Little-endian float32 microvolts, one channel after another.",
)


def samples_response(request: Request, recording: Recording) -> HttpResponse:
    stretch = StretchSerializer(data=request.query_params)
    stretch.is_valid(raise_exception=True)
    start, stop = stretch.validated_data["start"], stretch.validated_data.get("stop", recording.sample_count)
    if start >= min(stop, recording.sample_count):
        raise InputError(f"Samples {start} to {stop} are not among the recording's {recording.sample_count}.")
    samples = load_signal(recording, start=start, stop=stop).samples_uv
    return HttpResponse(samples.astype("<f4", copy=False).tobytes(), content_type="application/octet-stream")


class Cohorts(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource[Cohort]):
    queryset = Cohort.objects.none()
    serializer_class = CohortSerializer
    permission_classes = [Coordinators]

    def get_queryset(self) -> QuerySet[Cohort]:
        return selectors.visible_cohorts(self.user)

    @extend_schema(responses=PatientSerializer(many=True))
    @action(detail=True)
    def patients(self, request: Request, pk: str) -> Response:
        patients = selectors.visible_patients(self.user).filter(cohort=self.get_object())
        return self.paged(patients.prefetch_related("muscles__recordings"), PatientSerializer)


class Patients(mixins.RetrieveModelMixin, Resource[Patient]):
    queryset = Patient.objects.none()
    serializer_class = PatientSerializer
    permission_classes = [Coordinators]

    def get_queryset(self) -> QuerySet[Patient]:
        return selectors.visible_patients(self.user).prefetch_related("muscles__recordings")


class Recordings(mixins.RetrieveModelMixin, Resource[Recording]):
    queryset = Recording.objects.none()
    serializer_class = RecordingSerializer
    permission_classes = [Coordinators]

    def get_queryset(self) -> QuerySet[Recording]:
        return selectors.visible_recordings(self.user)

    @samples_schema
    @action(detail=True)
    def samples(self, request: Request, pk: str) -> HttpResponse:
        return samples_response(request, self.get_object())

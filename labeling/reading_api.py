"""What a reader can ask for. Blinding rests on these serializers: each names all the fields that it lets out."""

from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.urls import reverse
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.rest import Resource
from labeling import readings, selectors
from labeling.models import Assignment, Label
from recordings.api import samples_response, samples_schema


class MuscleAnswerSerializer(serializers.Serializer[Any]):
    label = serializers.ChoiceField(Label.choices, allow_blank=True)  # type: ignore[assignment]


class AnswerSerializer(serializers.Serializer[Any]):
    muscles = MuscleAnswerSerializer(many=True, help_text="One for each muscle, in the order shown.")
    diagnosis = serializers.ChoiceField(Label.choices, allow_blank=True, default="")
    confidence = serializers.IntegerField(min_value=1, max_value=5, allow_null=True, default=None)
    comment = serializers.CharField(max_length=5000, allow_blank=True, trim_whitespace=False, default="")
    reading_time_s = serializers.FloatField(min_value=0, max_value=1e7, default=0)


class SaveSerializer(AnswerSerializer):
    base_revision = serializers.IntegerField(min_value=0, default=0, help_text="The revision that this one follows.")
    save_id = serializers.UUIDField(default=None, help_text="Send the same again when you retry a save.")
    submit = serializers.BooleanField(default=False, help_text="Only a submitted answer counts.")


class SavedSerializer(serializers.Serializer[Any]):
    revision = serializers.IntegerField()
    status = serializers.CharField()


class TraceSerializer(serializers.Serializer[Any]):
    rate_hz = serializers.FloatField()
    channels = serializers.IntegerField()
    sample_count = serializers.IntegerField()
    samples_url = serializers.CharField()


class ShownMuscleSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    recordings = TraceSerializer(many=True)


class AssignmentSerializer(serializers.ModelSerializer[Assignment]):
    study = serializers.UUIDField(source="participant.study_id")
    status = serializers.ChoiceField(["new", "started", "submitted", "changed"])

    class Meta:
        model = Assignment
        fields = ["id", "study", "code", "position", "status", "revision"]


class BlindCaseSerializer(AssignmentSerializer):
    muscles = serializers.SerializerMethodField()
    answer = serializers.SerializerMethodField()
    next = serializers.SerializerMethodField(help_text="The next case that is not yet submitted.")

    class Meta(AssignmentSerializer.Meta):
        fields = [*AssignmentSerializer.Meta.fields, "muscles", "answer", "next"]

    @extend_schema_field(ShownMuscleSerializer(many=True))
    def get_muscles(self, assignment: Assignment) -> list[dict[str, Any]]:
        muscles: dict[Any, dict[str, Any]] = {}
        for index, recording in enumerate(selectors.shown_recordings(assignment)):
            muscle = muscles.setdefault(recording.muscle_id, {"name": str(recording.muscle), "recordings": []})
            muscle["recordings"].append(recording.trace(reverse("api:assignment-samples", args=[assignment.pk, index])))
        return list(muscles.values())

    @extend_schema_field(AnswerSerializer)
    def get_answer(self, assignment: Assignment) -> Any:
        return AnswerSerializer(readings.latest_answer(assignment)).data

    def get_next(self, assignment: Assignment) -> str | None:
        following = selectors.next_assignment(assignment)
        return str(following.pk) if following else None


class Assignments(mixins.ListModelMixin, Resource[Assignment]):
    queryset = Assignment.objects.none()
    serializer_class = AssignmentSerializer

    def get_queryset(self) -> QuerySet[Assignment]:
        return selectors.own_assignments(self.user)

    @extend_schema(responses=BlindCaseSerializer)
    def retrieve(self, request: Request, pk: str) -> Response:
        return Response(BlindCaseSerializer(self.get_object()).data)

    @samples_schema
    @action(detail=True, url_path="recordings/<int:index>/samples")
    def samples(self, request: Request, pk: str, index: int) -> HttpResponse:
        recordings = selectors.shown_recordings(self.get_object())
        if index >= len(recordings):
            raise Http404
        return samples_response(request, recordings[index])

    @extend_schema(request=SaveSerializer, responses={201: SavedSerializer, 409: BlindCaseSerializer})
    @action(detail=True, methods=["post"], url_path="readings")
    def save(self, request: Request, pk: str) -> Response:
        """Save the whole answer. If it was changed elsewhere meanwhile, nothing is saved and 409 holds that change."""
        assignment, sent = self.get_object(), self.valid(SaveSerializer)
        how = {key: sent.pop(key) for key in ("base_revision", "save_id", "submit")}
        try:
            reading = readings.save_reading(assignment=assignment, answer=readings.Answer(**sent), **how)
        except readings.Conflict:
            return Response(BlindCaseSerializer(assignment).data, status=409)
        return Response({"revision": reading.revision, "status": assignment.status}, status=201)

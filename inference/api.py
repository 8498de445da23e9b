"""Jobs and comparisons in the API."""

from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import access
from accounts.rest import Coordinators, Resource
from inference import selectors, services
from inference.comparison import Comparison, compare
from inference.exports import TABLES
from inference.forms import SIGNALS
from inference.methods.base import NOTICE
from inference.models import Job, JobKind, Task, TrainedModel
from labeling.api import AgreementSerializer, EstimateSerializer, StudyResource, csv_schema
from labeling.exports import download
from labeling.models import Study
from recordings.models import Cohort


class JobSerializer(serializers.ModelSerializer[Job]):
    class Meta:
        model = Job
        exclude = ["created_by"]


class SubmitSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(JobKind.choices)
    cohort = serializers.PrimaryKeyRelatedField(queryset=Cohort.objects.all(), required=False)
    detector = serializers.PrimaryKeyRelatedField(queryset=TrainedModel.objects.all(), required=False, allow_null=True)
    train_on = serializers.ChoiceField(SIGNALS, required=False)
    test_on = serializers.ChoiceField(SIGNALS, required=False)
    model = serializers.PrimaryKeyRelatedField(queryset=TrainedModel.objects.all(), required=False, allow_null=True)
    method = serializers.CharField(required=False)
    name = serializers.CharField(max_length=100, required=False, allow_blank=True)
    settings = serializers.DictField(required=False)
    seed = serializers.IntegerField(min_value=0, max_value=2**31 - 1, required=False)
    cross_validate = serializers.BooleanField(required=False, help_text="Follow training with a cross-validation.")


class TrainedModelSerializer(serializers.ModelSerializer[TrainedModel]):
    class Meta:
        model = TrainedModel
        fields = [
            "id",
            "name",
            "task",
            "method",
            "settings",
            "card",
            "parent",
            "is_starter",
            "withdrawn_patients",
            "created_at",
        ]


class ScoreSerializer(serializers.Serializer[Any]):
    rater = serializers.CharField()
    kind = serializers.ChoiceField(["reader", "majority", "model"])
    cases = serializers.IntegerField()
    abstained = serializers.IntegerField()
    accuracy = EstimateSerializer()
    balanced_accuracy = serializers.FloatField(allow_null=True)
    auroc = serializers.FloatField(allow_null=True)
    confusion = serializers.ListField(child=serializers.ListField(child=serializers.IntegerField()))


class ComparisonSerializer(serializers.Serializer[Any]):
    model = TrainedModelSerializer(allow_null=True)
    cases = serializers.SerializerMethodField(help_text="On how many cases raters are scored.")
    out_of_fold = serializers.IntegerField(help_text="For how many of them the prediction is out-of-fold.")
    excluded = serializers.DictField(child=serializers.IntegerField())
    agreement = AgreementSerializer(many=True)
    scores = ScoreSerializer(many=True)
    mean_reader_accuracy = serializers.FloatField(allow_null=True)
    notice = serializers.CharField(default=NOTICE)

    def get_cases(self, comparison: Comparison) -> int:
        return len(comparison.reference)


class Jobs(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource[Job]):
    queryset = Job.objects.none()
    serializer_class = JobSerializer
    permission_classes = [Coordinators]

    def get_queryset(self) -> QuerySet[Job]:
        return selectors.visible_jobs(self.user)

    @extend_schema(request=SubmitSerializer)
    def create(self, request: Request) -> Response:
        return self.show(services.submit_job(actor=access.admin(request), **self.valid(SubmitSerializer)), status=201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        return self.show(services.cancel_job(actor=self.user, job=self.get_object()))


def requested_comparison(request: HttpRequest, study: Study) -> Comparison:
    """With the model of `?model=`: an ID, "none", or by default the newest that has read the study's cases."""
    user, choice = access.signed_in(request), request.GET.get("model")
    if not choice or choice == "none":
        return compare(study, None if choice else selectors.models_for(study, user).first())
    try:
        key = serializers.UUIDField().to_internal_value(choice)
    except serializers.ValidationError:
        raise Http404 from None
    return compare(study, get_object_or_404(selectors.visible_models(user), pk=key, task=Task.DIAGNOSIS))


_MODEL = OpenApiParameter("model", OpenApiTypes.STR, description=requested_comparison.__doc__ or "")


class Comparisons(StudyResource):
    @extend_schema(parameters=[_MODEL], responses=ComparisonSerializer)
    @action(detail=True)
    def comparison(self, request: Request, pk: str) -> Response:
        return Response(ComparisonSerializer(requested_comparison(request, self.get_object())).data)

    @csv_schema
    @extend_schema(
        operation_id="studies_comparison_table",
        parameters=[_MODEL, OpenApiParameter("table", enum=list(TABLES), location="path")],
    )
    @action(detail=True, url_path="comparison/<slug:table>")
    def table(self, request: Request, pk: str, table: str) -> HttpResponse:
        study = self.get_object()
        if table not in TABLES:
            raise Http404
        return download(self.user, study, table, TABLES[table](requested_comparison(request, study)))

"""Imports in the API."""

from pathlib import Path
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.models import Site
from accounts.rest import Coordinators, Resource
from emgcore.errors import InputError
from emgcore.manifest import is_manifest, read_manifest
from recordings import importing, selectors, staging, uploads
from recordings.models import Import


class UploadSerializer(serializers.Serializer[Any]):
    cohort = serializers.CharField(max_length=100, help_text="The name of a cohort, new or existing.")
    site = serializers.PrimaryKeyRelatedField(queryset=Site.objects.all(), required=False, allow_null=True)
    files = serializers.ListField(child=serializers.FileField(allow_empty_file=True), allow_empty=False)
    paths = serializers.ListField(
        child=serializers.CharField(trim_whitespace=False),
        default=list,
        help_text="Each file's path in its folder, in the same order.",
    )
    confirm = serializers.BooleanField(default=False, help_text="Go on to import, instead of stopping at a preview.")


class ImportSerializer(serializers.ModelSerializer[Import]):
    done = serializers.SerializerMethodField()

    class Meta:
        model = Import
        fields = [
            "id",
            "state",
            "cohort",
            "cohort_name",
            "site",
            "done",
            "total",
            "patients",
            "recordings",
            "duplicates",
            "error",
        ]

    def get_done(self, batch: Import) -> int:
        return importing.stored_so_far(batch)


class Imports(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource[Import]):
    queryset = Import.objects.none()
    serializer_class = ImportSerializer
    permission_classes = [Coordinators]
    parser_classes = [MultiPartParser]

    def get_queryset(self) -> QuerySet[Import]:
        return selectors.visible_imports(self.user)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        with uploads.scratch_folder() as self.scratch:
            request.upload_handlers = [uploads.ToFolder(self.scratch)]
            return super().dispatch(request, *args, **kwargs)

    @extend_schema(request=UploadSerializer, responses={201: ImportSerializer})
    def create(self, request: Request) -> Response:
        """Upload a manifest with its recordings. They are checked and de-identified before this answers."""
        upload, root = self.valid(UploadSerializer), self.scratch / "upload"
        uploads.lay_out(upload["files"], upload["paths"], root)
        manifest = read_manifest(_the_manifest(root), root=root)
        batch = staging.stage(manifest, actor=self.user, cohort_name=upload["cohort"], site=upload.get("site"))
        return self.show(importing.confirm_import(batch) if upload["confirm"] else batch, status=201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, pk: str) -> Response:
        """Store a previewed import, in the background."""
        return self.show(importing.confirm_import(self.get_object()))


def _the_manifest(root: Path) -> Path:
    tables = [path for path in root.rglob("*") if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")]
    manifests = sorted(filter(is_manifest, tables))
    if len(manifests) != 1:
        raise InputError(f"The upload has {len(manifests)} tables with the columns file, patient and muscle. Send one.")
    return manifests[0]

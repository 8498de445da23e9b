"""Pages for cohorts, patients and imports."""

from uuid import UUID

from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from accounts import access
from accounts.pages import page_of
from recordings import importing, selectors
from recordings.models import Recording


def cohorts(request: HttpRequest) -> HttpResponse:
    user = access.coordinator(request)
    counts = dict(selectors.visible_patients(user).order_by().values_list("cohort").annotate(Count("pk")))
    listed = [(cohort, counts.get(cohort.pk, 0)) for cohort in selectors.visible_cohorts(user).select_related("site")]
    return render(request, "recordings/cohorts.html", {"cohorts": listed})


def cohort(request: HttpRequest, pk: UUID) -> HttpResponse:
    user = access.coordinator(request)
    shown = get_object_or_404(selectors.visible_cohorts(user), pk=pk)
    patients = selectors.visible_patients(user).filter(cohort=shown)
    context = {
        "cohort": shown,
        "counts": selectors.diagnosis_counts(patients),
        "recording_count": Recording.objects.filter(muscle__patient__in=patients).count(),
        "closed_count": selectors.closed_patients(user).filter(cohort=shown, site__in=selectors.sites_of(user)).count(),
        "page": page_of(request, patients.select_related("site").prefetch_related("muscles__recordings")),
    }
    return render(request, "recordings/cohort.html", context)


def patient(request: HttpRequest, pk: UUID) -> HttpResponse:
    patients = selectors.visible_patients(access.coordinator(request))
    shown = get_object_or_404(patients.prefetch_related("muscles__recordings"), pk=pk)
    traces = [
        recording.trace(reverse("api:recording-samples", args=[recording.pk]))
        for muscle in shown.muscles.all()
        for recording in muscle.recordings.all()
    ]
    return render(request, "recordings/patient.html", {"patient": shown, "traces": traces})


def upload(request: HttpRequest) -> HttpResponse:
    user = access.coordinator(request)
    context = {
        "cohorts": selectors.visible_cohorts(user).filter(is_simulated=False),
        "sites": selectors.sites_of(user).filter(is_simulated=False),
    }
    return render(request, "recordings/upload.html", context)


def import_progress(request: HttpRequest, pk: UUID) -> HttpResponse:
    batch = get_object_or_404(selectors.visible_imports(access.coordinator(request)), pk=pk)
    return render(request, "recordings/import.html", {"batch": batch, "done": importing.stored_so_far(batch)})

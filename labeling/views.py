"""Pages for those who run a study."""

from uuid import UUID

from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts import access
from accounts.models import Role, User
from accounts.pages import errors_as_messages, errors_on, page_of, posted
from labeling import forms, selectors, studies
from labeling.models import Study
from recordings.models import Patient
from recordings.selectors import diagnosis_counts, visible_cohorts, visible_patients


def managed(request: HttpRequest, pk: UUID) -> tuple[User, Study]:
    user = access.coordinator(request)
    return user, get_object_or_404(selectors.managed_studies(user), pk=pk)


def study_list(request: HttpRequest) -> HttpResponse:
    listed = selectors.managed_studies(access.coordinator(request)).annotate(case_count=Count("cases"))
    return render(request, "labeling/studies.html", {"page": page_of(request, listed.order_by("-created_at"))})


def new_study(request: HttpRequest) -> HttpResponse:
    user, form = access.coordinator(request), forms.StudyForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            return redirect("study", studies.create_study(actor=user, **form.cleaned_data).pk)
    return render(request, "form.html", {"form": form, "title": "New study", "button": "Create draft"})


def edit_study(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    form = forms.StudyForm(posted(request), instance=study)
    if form.is_valid():
        with errors_on(form):
            studies.update_study(actor=user, study=study, **form.cleaned_data)
            return redirect("study", pk)
    return render(request, "form.html", {"form": form, "title": "Design", "button": "Save"})


def study_page(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    context = {
        "study": study,
        "participants": selectors.with_progress(study.participants.select_related("user__site")),
        "cohorts": visible_cohorts(user),
        "counts": diagnosis_counts(Patient.objects.filter(cases__study=study)),
        "page": page_of(request, study.cases.select_related("patient__cohort").order_by("patient__pseudonym"), 25),
    }
    return render(request, "labeling/study.html", context)


def pick_cases(request: HttpRequest, pk: UUID, cohort: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    source = get_object_or_404(visible_cohorts(user), pk=cohort)
    offered = visible_patients(user).filter(cohort=source).exclude(cases__study=study)
    form = forms.PickForm(posted(request), choices=offered)
    if form.is_valid():
        with errors_on(form):
            ticked = "ticked" in request.POST
            patients = form.cleaned_data["patients"] if ticked else offered
            sample = None if ticked else form.cleaned_data["sample"]
            added = studies.add_cases(actor=user, study=study, patients=patients, sample=sample)
            messages.success(request, f"Cases added: {added}.")
            return redirect("study", pk)
    page = page_of(request, offered.prefetch_related("muscles"), 500)
    return render(request, "labeling/pick.html", {"study": study, "cohort": source, "form": form, "page": page})


@require_POST
def remove_case(request: HttpRequest, pk: UUID, case: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    with errors_as_messages(request):
        studies.remove_case(actor=user, case=get_object_or_404(study.cases.all(), pk=case))
    return redirect("study", pk)


def choose_readers(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    form = forms.PeopleForm(posted(request), label="Readers", choices=selectors.possible_readers(study))
    form.initial = {"users": list(study.participants.values_list("user", flat=True))}
    if form.is_valid():
        with errors_on(form):
            studies.set_readers(actor=user, study=study, readers=form.cleaned_data["users"])
            return redirect("study", pk)
    lead = "Whoever can see this study's answers is not listed. An admin invites new readers."
    return render(request, "form.html", {"form": form, "title": study.name, "lead": lead, "button": "Save readers"})


def choose_coordinators(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    choices = User.objects.filter(role=Role.COORDINATOR, is_active=True).exclude(participations__study=study)
    form = forms.PeopleForm(posted(request), label="Coordinators", choices=choices.select_related("site"))
    form.initial = {"users": list(study.coordinators.all())}
    if form.is_valid():
        with errors_on(form):
            studies.set_coordinators(actor=user, study=study, coordinators=form.cleaned_data["users"])
            return redirect("study", pk)
    lead = "Coordinators see all of this study's cases and answers, and can add their own site's patients to a draft."
    return render(
        request, "form.html", {"form": form, "title": study.name, "lead": lead, "button": "Save coordinators"}
    )


@require_POST
def open_study(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    with errors_as_messages(request):
        studies.open_study(actor=user, study=study)
        messages.success(request, "The study is open. Readers find it when they sign in.")
    return redirect("study", pk)


@require_POST
def close_study(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    with errors_as_messages(request):
        studies.close_study(actor=user, study=study)
    return redirect("study", pk)


@require_POST
def delete_draft(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, study = managed(request, pk)
    with errors_as_messages(request):
        studies.delete_draft(actor=user, study=study)
    return redirect("studies")

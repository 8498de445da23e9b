"""Pages for readers."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.csrf import ensure_csrf_cookie

from accounts import access
from accounts.pages import page_of
from labeling import selectors
from labeling.models import Label


def home(request: HttpRequest) -> HttpResponse:
    return redirect("studies" if access.signed_in(request).coordinates else "my_reading")


def my_reading(request: HttpRequest) -> HttpResponse:
    participations = selectors.with_progress(selectors.own_participations(access.signed_in(request)))
    return render(request, "labeling/my_reading.html", {"participations": participations})


def work_list(request: HttpRequest, pk: UUID) -> HttpResponse:
    user = access.signed_in(request)
    participant = get_object_or_404(selectors.with_progress(selectors.own_participations(user)), study=pk)
    page = page_of(request, selectors.own_assignments(user).filter(participant=participant), 200)
    return render(request, "labeling/work_list.html", {"participant": participant, "page": page})


def resume(request: HttpRequest, pk: UUID) -> HttpResponse:
    user = access.signed_in(request)
    participant = get_object_or_404(selectors.own_participations(user), study=pk)
    waiting = selectors.unfinished(selectors.own_assignments(user)).filter(participant=participant).first()
    return redirect("reading_room", waiting.pk) if waiting else redirect("work_list", pk)


@ensure_csrf_cookie
def reading_room(request: HttpRequest, pk: UUID) -> HttpResponse:
    assignment = get_object_or_404(selectors.own_assignments(access.signed_in(request)), pk=pk)
    context = {"assignment": assignment, "study": assignment.participant.study, "labels": Label.choices}
    return render(request, "labeling/room.html", context)

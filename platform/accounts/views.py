"""Pages for sites, people, one's own account and the audit trail."""

from uuid import UUID

from allauth.account.utils import perform_login
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from accounts import access, forms, services
from accounts.models import AuditEntry, Site, User
from accounts.pages import errors_on, page_of, posted
from emgcore.errors import InputError


def sites(request: HttpRequest) -> HttpResponse:
    actor, form = access.admin(request), forms.NameForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            services.create_site(actor=actor, **form.cleaned_data)
            return redirect("sites")
    listed = Site.objects.annotate(people=Count("users")).order_by("name")
    return render(request, "accounts/sites.html", {"form": form, "sites": listed})


def people(request: HttpRequest) -> HttpResponse:
    actor = access.admin(request)
    form = forms.InviteForm(posted(request), initial={"site": Site.objects.order_by("created_at").last()})
    if form.is_valid():
        with errors_on(form):
            return _show_link(request, actor, services.create_user(actor=actor, **form.cleaned_data))
    page = page_of(request, User.objects.select_related("site"))
    return render(request, "accounts/people.html", {"form": form, "page": page})


def person(request: HttpRequest, pk: UUID) -> HttpResponse:
    actor, user = access.admin(request), get_object_or_404(User, pk=pk)
    form = forms.ChangePersonForm(posted(request))
    form.initial = {field: getattr(user, field) for field in form.fields}
    if form.is_valid():
        with errors_on(form):
            services.update_user(actor=actor, user=user, **form.cleaned_data)
            messages.success(request, f"Saved {user.name}.")
            return redirect("people")
    return render(request, "accounts/person.html", {"form": form, "person": user})


@require_POST
def new_link(request: HttpRequest, pk: UUID) -> HttpResponse:
    return _show_link(request, access.admin(request), get_object_or_404(User, pk=pk))


def _show_link(request: HttpRequest, actor: User, user: User) -> HttpResponse:
    link = request.build_absolute_uri(reverse("invitation", args=[services.invite(actor=actor, user=user)]))
    return render(request, "accounts/link.html", {"person": user, "link": link, "days": services.INVITATION_LIFE.days})


@login_not_required
def invitation(request: HttpRequest, secret: str) -> HttpResponse:
    try:
        invited = services.open_invitation(secret).user
    except InputError as error:
        return render(request, "accounts/invitation.html", {"refusal": error}, status=404)
    form = forms.PasswordForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            user = services.accept_invitation(secret=secret, password=form.cleaned_data["password"])
            response: HttpResponse = perform_login(request, user, redirect_url=reverse("home"))
            return response
    return render(request, "accounts/invitation.html", {"form": form, "person": invited})


def account(request: HttpRequest) -> HttpResponse:
    user, form, secret = access.signed_in(request), forms.NameForm(posted(request)), ""
    if form.is_valid():
        _, secret = services.create_token(user=user, **form.cleaned_data)
        form = forms.NameForm()
    return render(request, "accounts/account.html", {"form": form, "secret": secret, "tokens": user.tokens.all()})


@require_POST
def revoke_token(request: HttpRequest, pk: UUID) -> HttpResponse:
    services.revoke_token(token=get_object_or_404(access.signed_in(request).tokens.all(), pk=pk))
    return redirect("account")


def audit_trail(request: HttpRequest) -> HttpResponse:
    access.admin(request)
    return render(
        request, "accounts/audit.html", {"page": page_of(request, AuditEntry.objects.select_related("actor"))}
    )

"""Changes to sites, people and their keys."""

from datetime import timedelta

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from accounts import audit, tokens
from accounts.models import ApiToken, Invitation, Role, Site, User
from emgcore.errors import InputError, InputErrors

INVITATION_LIFE = timedelta(days=14)


@transaction.atomic
def create_site(*, actor: User | None, name: str, is_simulated: bool = False) -> Site:
    site, created = Site.objects.get_or_create(name__iexact=name, defaults={"name": name, "is_simulated": is_simulated})
    if not created:
        raise InputError(f"There is already a site called {site.name}.")
    audit.record(actor, "site.created", site)
    return site


def _check_site(role: str, site: Site | None) -> None:
    if site is None and role != Role.ADMIN:
        raise InputError(f"A {role} belongs to a site. Choose one.")


@transaction.atomic
def create_user(
    *,
    actor: User | None,
    email: str,
    name: str,
    role: str,
    site: Site | None = None,
    password: str | None = None,
    is_simulated: bool = False,
) -> User:
    """Add someone. Without a password they cannot sign in until they follow an invitation."""
    _check_site(role, site)
    if User.objects.filter(email=email.lower()).exists():
        raise InputError(f"{email} already has an account. Open it to make a new link.")
    user = User(email=email.lower(), name=name, role=role, site=site, is_simulated=is_simulated)
    user.set_password(password)
    user.save()
    audit.record(actor, "user.created", user, role=role)
    return user


@transaction.atomic
def update_user(*, actor: User, user: User, name: str, role: str, site: Site | None, is_active: bool) -> User:
    _check_site(role, site)
    if user == actor and (role != user.role or not is_active):
        raise InputError("You cannot change your own role or shut yourself out. Ask another admin.")
    user.name, user.role, user.site, user.is_active = name, role, site, is_active
    user.save(update_fields=["name", "role", "site", "is_active"])
    audit.record(actor, "user.updated", user, role=role, site=str(site.pk) if site else None, is_active=is_active)
    return user


@transaction.atomic
def invite(*, actor: User | None, user: User) -> str:
    """Return the secret of a link that sets the user's password. Any earlier link stops working."""
    secret = tokens.new_secret()
    fields = {"digest": tokens.digest(secret), "expires_at": timezone.now() + INVITATION_LIFE}
    Invitation.objects.update_or_create(user=user, defaults=fields)
    audit.record(actor, "user.invited", user)
    return secret


def open_invitation(secret: str) -> Invitation:
    live = Invitation.objects.filter(expires_at__gt=timezone.now(), user__is_active=True)
    invitation = live.filter(digest=tokens.digest(secret)).select_related("user").first()
    if invitation is None:
        raise InputError("This link has been used or has expired. Ask your admin for a new one.")
    return invitation


@transaction.atomic
def accept_invitation(*, secret: str, password: str) -> User:
    invitation = open_invitation(secret)
    user = invitation.user
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise InputErrors(error.messages) from None
    # Of two requests with one link, only one deletes the row.
    if not Invitation.objects.filter(digest=invitation.digest).delete()[0]:
        raise InputError("This link has just been used.")
    user.set_password(password)
    user.save(update_fields=["password"])
    audit.record(user, "user.password_set", user)
    return user


@transaction.atomic
def create_token(*, user: User, name: str) -> tuple[ApiToken, str]:
    secret = tokens.new_secret()
    token = ApiToken.objects.create(user=user, name=name, digest=tokens.digest(secret))
    audit.record(user, "token.created", token)
    return token, secret


@transaction.atomic
def revoke_token(*, token: ApiToken) -> None:
    audit.record(token.user, "token.revoked", token)
    token.delete()

"""Who is asking, and whether their role allows it. Which rows they may see is up to each app's selectors."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest

from accounts.models import User


def signed_in(request: HttpRequest) -> User:
    if not isinstance(request.user, User):
        raise PermissionDenied("Sign in first.")
    return request.user


def coordinator(request: HttpRequest) -> User:
    user = signed_in(request)
    if not user.coordinates:
        raise PermissionDenied("This is for coordinators and admins.")
    return user


def admin(request: HttpRequest) -> User:
    user = signed_in(request)
    if not user.is_admin:
        raise PermissionDenied("This is for admins.")
    return user

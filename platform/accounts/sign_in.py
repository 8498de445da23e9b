"""How allauth signs people in here."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.http import HttpRequest

from accounts import audit
from accounts.models import User


class Adapter(DefaultAccountAdapter):  # type: ignore[misc]
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def login(self, request: HttpRequest, user: User) -> None:
        super().login(request, user)
        audit.record(user, "user.signed_in", user)

    def set_password(self, user: User, password: str) -> None:
        super().set_password(user, password)
        audit.record(user, "user.password_set", user)

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kwargs: Any
    ) -> None:
        """Leave out "you have signed in", which the page already shows."""
        if "logged_" not in message_template:
            super().add_message(request, level, message_template, *args, **kwargs)

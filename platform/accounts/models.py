"""Who uses the site, for which hospital, and what they did."""

import secrets
import uuid

from django.contrib.auth.models import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower


class Entity(models.Model):
    """A row whose key may appear in a URL, and so must not be guessable or tell its age."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True


def one_of(field: str, choices: type[models.TextChoices], *, blank: bool = False) -> models.CheckConstraint:
    """Have the database hold `field` to its choices."""
    allowed = [*choices.values, ""] if blank else choices.values
    return models.CheckConstraint(condition=Q(**{f"{field}__in": allowed}), name=f"%(class)s_{field}_is_known")


def new_pseudonym_key() -> bytes:
    return secrets.token_bytes(32)


class Site(Entity):
    """A hospital."""

    name = models.CharField(max_length=100)
    pseudonym_key = models.BinaryField(default=new_pseudonym_key)
    is_simulated = models.BooleanField(default=False)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(Lower("name"), name="site_name_is_unique")]

    def __str__(self) -> str:
        return self.name


class Role(models.TextChoices):
    ADMIN = "admin"
    COORDINATOR = "coordinator"
    READER = "reader"


class User(Entity, AbstractBaseUser):
    email = models.EmailField(unique=True)
    name = models.CharField(max_length=100)
    role = models.CharField(choices=Role)
    site = models.ForeignKey(Site, models.PROTECT, null=True, blank=True, related_name="users")
    is_active = models.BooleanField(default=True)
    is_simulated = models.BooleanField(default=False)

    objects = BaseUserManager["User"]()
    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        ordering = ["name", "email"]
        constraints = [
            one_of("role", Role),
            models.CheckConstraint(condition=Q(email=Lower("email")), name="email_is_lower_case"),
            models.CheckConstraint(condition=Q(role="admin") | Q(site__isnull=False), name="staff_have_a_site"),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def is_admin(self) -> bool:
        return self.role == Role.ADMIN

    @property
    def coordinates(self) -> bool:
        """Whether this person may import recordings and run studies, as admins may too."""
        return self.role in (Role.ADMIN, Role.COORDINATOR)


class Invitation(Entity):
    """A link that lets someone set their password, once. Only the link's hash is kept."""

    user = models.OneToOneField(User, models.CASCADE, related_name="invitation")
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Invitation for {self.user}"


class ApiToken(Entity):
    """A key with which a program acts as its owner. Only its hash is kept."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name


class AuditEntry(models.Model):
    """One thing that happened. A trigger refuses to change or delete an entry."""

    at = models.DateTimeField(auto_now_add=True, db_index=True)
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    """None for the command line and for the site itself."""
    action = models.CharField(max_length=50, db_index=True)
    target_id = models.UUIDField(db_index=True)
    detail = models.JSONField(default=dict)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.action} {self.target_id}"

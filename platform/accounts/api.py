"""Sites, people, tokens and the audit trail in the API."""

from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.permissions import AllowAny, IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import access, services
from accounts.models import ApiToken, AuditEntry, Invitation, Site, User
from accounts.rest import Admins, Coordinators, Resource


class SiteSerializer(serializers.ModelSerializer[Site]):
    class Meta:
        model = Site
        fields = ["id", "name", "is_simulated"]
        read_only_fields = ["is_simulated"]


class UserSerializer(serializers.ModelSerializer[User]):
    class Meta:
        model = User
        fields = ["id", "email", "name", "role", "site", "is_active", "is_simulated"]
        read_only_fields = ["is_active", "is_simulated"]


class UserChangeSerializer(serializers.ModelSerializer[User]):
    class Meta:
        model = User
        fields = ["name", "role", "site", "is_active"]


class InvitedUserSerializer(UserSerializer):
    invitation_url = serializers.URLField(read_only=True)

    class Meta(UserSerializer.Meta):
        fields = [*UserSerializer.Meta.fields, "invitation_url"]


class AcceptanceSerializer(serializers.Serializer[Any]):
    secret = serializers.CharField(help_text="The last part of the invitation's link.")
    password = serializers.CharField(trim_whitespace=False)


class TokenSerializer(serializers.ModelSerializer[ApiToken]):
    token = serializers.CharField(read_only=True, required=False, help_text="Shown only when the token is made.")

    class Meta:
        model = ApiToken
        fields = ["id", "name", "created_at", "token"]


class AuditEntrySerializer(serializers.ModelSerializer[AuditEntry]):
    class Meta:
        model = AuditEntry
        fields = ["at", "actor", "action", "target_id", "detail"]


class Sites(mixins.ListModelMixin, Resource[Site]):
    queryset = Site.objects.all()
    serializer_class = SiteSerializer
    permission_classes = [Coordinators]

    def create(self, request: Request) -> Response:
        return self.show(services.create_site(actor=access.admin(request), **self.valid(SiteSerializer)), status=201)


class Users(mixins.ListModelMixin, Resource[User]):
    queryset = User.objects.all()
    serializer_class = UserSerializer
    permission_classes = [Coordinators]

    @extend_schema(responses={201: InvitedUserSerializer})
    def create(self, request: Request) -> Response:
        """Add someone, and get the link with which they set their password."""
        actor = access.admin(request)
        return self._invite(actor, services.create_user(actor=actor, **self.valid(UserSerializer)))

    @extend_schema(request=UserChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        actor, user = access.admin(request), self.get_object()
        fields = {field: getattr(user, field) for field in UserChangeSerializer.Meta.fields}
        return self.show(
            services.update_user(actor=actor, user=user, **fields | self.valid(UserChangeSerializer, partial=True))
        )

    @extend_schema(request=None, responses={201: InvitedUserSerializer})
    @action(detail=True, methods=["post"])
    def invitation(self, request: Request, pk: str) -> Response:
        """Make a new link, for someone who lost theirs or forgot their password."""
        return self._invite(access.admin(request), self.get_object())

    @action(detail=False, permission_classes=[IsAuthenticated])
    def me(self, request: Request) -> Response:
        return self.show(self.user)

    def _invite(self, actor: User, user: User) -> Response:
        link = reverse("invitation", args=[services.invite(actor=actor, user=user)])
        return self.show(user, status=201, invitation_url=self.request.build_absolute_uri(link))


class Invitations(Resource[Invitation]):
    queryset = Invitation.objects.none()
    serializer_class = AcceptanceSerializer
    authentication_classes = []
    permission_classes = [AllowAny]

    @extend_schema(responses={201: TokenSerializer})
    @action(detail=False, methods=["post"])
    def accept(self, request: Request) -> Response:
        """Set the invited person's password, and get their first token."""
        user = services.accept_invitation(**self.valid(AcceptanceSerializer))
        token, secret = services.create_token(user=user, name="From the invitation")
        return Response({**TokenSerializer(token).data, "token": secret}, status=201)


class Tokens(mixins.ListModelMixin, Resource[ApiToken]):
    queryset = ApiToken.objects.none()
    serializer_class = TokenSerializer

    def get_queryset(self) -> QuerySet[ApiToken]:
        return self.user.tokens.all()

    def create(self, request: Request) -> Response:
        token, secret = services.create_token(user=self.user, **self.valid(TokenSerializer))
        return self.show(token, status=201, token=secret)

    def destroy(self, request: Request, pk: str) -> Response:
        services.revoke_token(token=self.get_object())
        return Response(status=204)


class Audit(mixins.ListModelMixin, Resource[AuditEntry]):
    queryset = AuditEntry.objects.all()
    serializer_class = AuditEntrySerializer
    permission_classes = [Admins]

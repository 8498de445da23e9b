from allauth.account import views as allauth
from django.urls import path

from accounts import views

urlpatterns = [
    path("accounts/login/", allauth.login, name="account_login"),
    path("accounts/logout/", allauth.logout, name="account_logout"),
    path("accounts/inactive/", allauth.account_inactive, name="account_inactive"),
    path("accounts/password/", allauth.password_change, name="account_change_password"),
    path("account/", views.account, name="account"),
    path("account/tokens/<uuid:pk>/revoke/", views.revoke_token, name="revoke_token"),
    path("invitations/<str:secret>/", views.invitation, name="invitation"),
    path("sites/", views.sites, name="sites"),
    path("people/", views.people, name="people"),
    path("people/<uuid:pk>/", views.person, name="person"),
    path("people/<uuid:pk>/link/", views.new_link, name="new_link"),
    path("audit/", views.audit_trail, name="audit"),
]

from django.urls import path

from recordings import views

urlpatterns = [
    path("cohorts/", views.cohorts, name="cohorts"),
    path("cohorts/<uuid:pk>/", views.cohort, name="cohort"),
    path("patients/<uuid:pk>/", views.patient, name="patient"),
    path("imports/new/", views.upload, name="upload"),
    path("imports/<uuid:pk>/", views.import_progress, name="import"),
]

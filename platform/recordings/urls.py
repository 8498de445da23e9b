from django.urls import path

from recordings import views

urlpatterns = [
    path("cohorts/", views.cohorts, name="cohorts"),
    path("cohorts/<uuid:pk>/", views.cohort, name="cohort"),
    path("patients/<uuid:pk>/", views.patient, name="patient"),
    path("cohorts/<uuid:pk>/look-up/", views.look_up, name="look_up"),
    path("patients/<uuid:pk>/correct/", views.correct_patient, name="correct_patient"),
    path("patients/<uuid:pk>/withdraw/", views.withdraw_patient, name="withdraw_patient"),
    path("muscles/<uuid:pk>/class/", views.class_muscle, name="class_muscle"),
    path("imports/new/", views.upload, name="upload"),
    path("imports/<uuid:pk>/", views.import_progress, name="import"),
]

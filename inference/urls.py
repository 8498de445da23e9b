from django.urls import path

from inference import views

urlpatterns = [
    path("jobs/", views.job_list, name="jobs"),
    path("jobs/new/", views.new_job, name="new_job"),
    path("jobs/<uuid:pk>/cancel/", views.cancel_job, name="cancel_job"),
    path("models/", views.model_list, name="models"),
    path("patients/<uuid:pk>/results/", views.patient_results, name="patient_results"),
    path("studies/<uuid:pk>/assistant/", views.choose_assistant, name="choose_assistant"),
    path("studies/<uuid:pk>/report/", views.report, name="report"),
]

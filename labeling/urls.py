from django.urls import path

from labeling import reading_views, views

urlpatterns = [
    path("", reading_views.home, name="home"),
    path("reading/", reading_views.my_reading, name="my_reading"),
    path("reading/<uuid:pk>/", reading_views.work_list, name="work_list"),
    path("reading/<uuid:pk>/resume/", reading_views.resume, name="resume"),
    path("reading/<uuid:pk>/lock/", reading_views.lock_round, name="lock_round"),
    path("cases/<uuid:pk>/", reading_views.reading_room, name="reading_room"),
    path("studies/", views.study_list, name="studies"),
    path("studies/new/", views.new_study, name="new_study"),
    path("studies/<uuid:pk>/", views.study_page, name="study"),
    path("studies/<uuid:pk>/design/", views.edit_study, name="edit_study"),
    path("studies/<uuid:pk>/pick/<uuid:cohort>/", views.pick_cases, name="pick_cases"),
    path("studies/<uuid:pk>/cases/<uuid:case>/remove/", views.remove_case, name="remove_case"),
    path("studies/<uuid:pk>/readers/", views.choose_readers, name="choose_readers"),
    path("studies/<uuid:pk>/coordinators/", views.choose_coordinators, name="choose_coordinators"),
    path("studies/<uuid:pk>/cases/<uuid:case>/", views.case_page, name="case"),
    path("studies/<uuid:pk>/cases/<uuid:case>/practice/", views.edit_case, name="edit_case"),
    path("studies/<uuid:pk>/readers/<uuid:reader>/lock/", views.lock_reader, name="lock_reader"),
    path("studies/<uuid:pk>/adjudicators/", views.choose_adjudicators, name="choose_adjudicators"),
    path("studies/<uuid:pk>/adjudicate/", views.adjudicate, name="adjudicate"),
    path("studies/<uuid:pk>/open/", views.open_study, name="open_study"),
    path("studies/<uuid:pk>/close/", views.close_study, name="close_study"),
    path("studies/<uuid:pk>/delete/", views.delete_draft, name="delete_draft"),
]

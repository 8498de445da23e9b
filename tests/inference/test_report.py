import csv
import io
import json

import pytest

from inference import figures
from inference.comparison import UNREAD, compare
from tests.support.world import answer, api, assignments


def read(world, reader, **labels):
    for truth, label in labels.items():
        answer(assignments(world.study, reader).get(case__patient=world.patients[truth]), label, comment="=1+1")


def test_readers_are_scored_on_what_they_submitted_and_exclusions_are_counted(world):
    read(world, world.reader, myopathy="myopathy", neuropathy="normal")
    read(world, world.second, myopathy="not_interpretable", neuropathy="neuropathy")
    comparison = compare(world.study, None)
    assert comparison.excluded == {UNREAD: 1}
    assert [(s.cases, s.abstained, s.accuracy.value) for s in comparison.scores] == [(2, 0, 0.5), (1, 1, 1), (1, 1, 1)]
    by_patient, by_muscle = comparison.agreement
    assert (by_patient.cases, by_patient.ratings, by_patient.not_interpretable, by_muscle.cases) == (1, 3, 1, 2)


@pytest.mark.parametrize("label", [None, "normal", "not_interpretable"])
def test_report_with_too_little_gives_reasons(world, label):
    for reader in (world.reader, world.second) if label else ():
        read(world, reader, normal=label)
    client = api(world.owner)
    assert client.get(f"/studies/{world.study.pk}/report/").status_code == 200
    kappa = client.get(f"/api/v1/studies/{world.study.pk}/comparison/").json()["agreement"][0]["fleiss_kappa"]
    assert kappa["value"] is None
    assert kappa["reason"]


def test_users_text_stays_text_in_pages_figures_and_csv(world):
    world.reader.name = world.study.name = '<b>"x"</b>'
    world.reader.save()
    world.study.save()
    read(world, world.reader, myopathy="myopathy", normal="normal")
    client = api(world.owner)
    assert '<b>"x"' not in client.get(f"/studies/{world.study.pk}/report/").text
    comparison = compare(world.study, None)
    assert "<b>" not in json.dumps([figures.accuracy_figure(comparison), *figures.roc_figures(comparison)])
    download = client.get(f"/api/v1/studies/{world.study.pk}/exports/patient-readings/")
    assert download["Content-Disposition"] == 'attachment; filename="bxb-patient-readings.csv"'
    assert [row["comment"] for row in csv.DictReader(io.StringIO(download.text))] == ["'=1+1"] * 2

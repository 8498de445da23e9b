from itertools import groupby

import pytest

from emgcore.simulator import simulate_cohort
from inference.methods.base import MuscleSignals, PatientSignals
from inference.methods.registry import train

QUICK_SETTINGS = {"nemgnet-compact": {"steps": 60, "members": 2, "batch_size": 16}}
"""Every method but `nemgnet`, which is too large to learn anything in a test and has one of its own."""


@pytest.fixture(scope="session")
def simulated_patients():
    def make(count, seed=0):
        cohort = simulate_cohort(patients=count, seed=seed, duration_s=1.5)
        return [
            PatientSignals(key, [MuscleSignals(r.muscle, "", [r.signal]) for r in recordings], diagnosis)
            for (key, diagnosis), recordings in groupby(cohort, lambda r: (r.patient, r.diagnosis))
        ]

    return make


@pytest.fixture(scope="session", params=QUICK_SETTINGS)
def trained_model(request, simulated_patients):
    """Each method in turn, so that a new one meets the same contract."""
    return train(request.param, simulated_patients(12), settings=QUICK_SETTINGS[request.param])

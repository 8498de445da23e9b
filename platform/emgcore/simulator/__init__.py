"""Simulated needle EMG: motor unit potentials, their firing, whole cohorts, and what is not volition."""

from emgcore.simulator.activity import ACTIVITIES, simulate_activity
from emgcore.simulator.cohort import SimulatedRecording, simulate_cohort, write_cohort
from emgcore.simulator.contraction import Contraction, MotorUnit, simulate_contraction, simulate_motor_units

__all__ = [
    "ACTIVITIES",
    "Contraction",
    "MotorUnit",
    "SimulatedRecording",
    "simulate_activity",
    "simulate_cohort",
    "simulate_contraction",
    "simulate_motor_units",
    "write_cohort",
]

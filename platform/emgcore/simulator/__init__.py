"""Simulated needle EMG: motor unit potentials, their firing, and whole cohorts. See docs/simulator.md."""

from emgcore.simulator.cohort import SimulatedRecording, simulate_cohort, write_cohort
from emgcore.simulator.contraction import Contraction, MotorUnit, simulate_contraction, simulate_motor_units

__all__ = [
    "Contraction",
    "MotorUnit",
    "SimulatedRecording",
    "simulate_cohort",
    "simulate_contraction",
    "simulate_motor_units",
    "write_cohort",
]

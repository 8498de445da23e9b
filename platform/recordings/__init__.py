"""Cohorts, patients, muscles and recordings, and their import."""

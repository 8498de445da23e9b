"""Signals, file formats, filters and statistics, with no Django and no torch."""

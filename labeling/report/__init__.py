"""The tables of a study that need no model."""

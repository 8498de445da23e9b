"""Studies, assignments, readings and agreement."""

"""Statistics as plain functions over arrays."""

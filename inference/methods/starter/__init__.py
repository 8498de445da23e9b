"""The model that ships with Myoscope, and the command that rebuilds it."""

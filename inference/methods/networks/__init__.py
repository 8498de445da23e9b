"""Everything that needs torch. Import it inside the function that runs a network, never at the top of a file."""

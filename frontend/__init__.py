"""Templates, CSS and JavaScript modules."""

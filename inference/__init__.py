"""Jobs, trained models, their results, and models against physicians."""

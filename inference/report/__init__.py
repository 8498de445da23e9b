"""The report of a study: physicians and models against one another and against a reference."""

"""A job's queries, counted and cut into ranges of rows."""

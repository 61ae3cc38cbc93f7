"""Python objects, read as tables and as edges."""

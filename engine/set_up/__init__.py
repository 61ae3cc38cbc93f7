"""What is worked out about a graph before its queries, and how it travels as arrays."""

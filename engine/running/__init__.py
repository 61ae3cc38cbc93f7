"""The road of a job, from its queries to a sealed or a streamed result."""

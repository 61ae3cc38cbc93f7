"""From keywords to a graph that is read, and a job that is ready to run."""

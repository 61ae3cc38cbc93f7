"""The routes for directed graphs, and the facts that they share."""

"""Katz and PPR on directed graphs. docs/directed.md has the methods and their proofs."""

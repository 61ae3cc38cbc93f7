"""Scoring arrays of node numbers by a plan, whichever route it names."""

"""Scoring arrays of node numbers by a plan, with the set-up that it needs."""

"""Ranked lists from the index, which visit only the pieces that can matter."""

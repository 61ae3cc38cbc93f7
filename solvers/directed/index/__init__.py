"""The elimination index of a directed graph: an LU factor with no pivoting."""

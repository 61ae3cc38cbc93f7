"""Katz and PPR lists by Gauss-Seidel sweeps: sixteen float32 columns, proved in float64."""

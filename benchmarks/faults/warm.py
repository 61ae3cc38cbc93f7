"""Importing this loads what numba would otherwise load at a process's first kernel."""

from numba.core.registry import cpu_target

cpu_target.target_context.refresh()

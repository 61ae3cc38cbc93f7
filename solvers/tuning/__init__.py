"""Trials of many settings at once, for choosing among them. Nothing here is a bound."""

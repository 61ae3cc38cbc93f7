"""The public functions, and what a call of one reports and returns."""

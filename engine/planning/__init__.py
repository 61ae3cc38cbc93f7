"""Choosing a method for a job, and doing its set-up or keeping it in a prepared folder."""

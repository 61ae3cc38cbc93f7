"""Katz and PPR over walks of a limited length: finite sums, whose only error is rounding."""

"""What every reader shares: options, limits, files, and columns of values."""

"""The ways of solving. Each says what it would cost, does its set-up, and makes a solver."""

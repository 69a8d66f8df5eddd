"""Values of trades on a curve, and under moves of it."""

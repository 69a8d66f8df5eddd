"""Rate dynamics: exact transitions and bond-price coefficients. No model sees a trade."""

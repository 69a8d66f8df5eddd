"""From a history or from quotes to model parameters."""

"""From history, model paths and shocks to curve moves. No generator sees a trade."""

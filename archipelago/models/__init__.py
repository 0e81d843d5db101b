"""The formulations, each a pygmo problem."""

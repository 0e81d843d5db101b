"""Lists of small bodies, from JPL and the Minor Planet Center."""

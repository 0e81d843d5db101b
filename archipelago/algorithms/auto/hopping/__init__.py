"""Basin hopping for a problem whose optima are found by solving nonlinear programs."""

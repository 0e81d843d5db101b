"""Nonlinear programs whose unknowns form a chain, with exact derivatives. They know no orbits."""

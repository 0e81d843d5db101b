"""Shooting on thrust: between bodies, between orbits of a planet, and between orbits of a moon."""

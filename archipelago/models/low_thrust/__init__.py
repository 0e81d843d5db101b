"""The low-thrust models: between bodies, between orbits of a planet, and between orbits of a moon."""

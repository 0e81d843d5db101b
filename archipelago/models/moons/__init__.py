"""Tours of moons: flybys with a DSM on each leg, about a planet."""

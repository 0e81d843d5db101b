"""Linear algebra, derivatives and the local solvers. They know no orbits."""

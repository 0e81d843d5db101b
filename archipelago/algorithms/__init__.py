"""pygmo algorithms and their operators. They see arrays, and know no orbits."""

"""Flies a result again, from the sources of the ephemeris and with none of the search's kernels."""

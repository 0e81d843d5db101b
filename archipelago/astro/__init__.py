"""Compiled kernels on plain arrays: lane maths, Lambert, Kepler, the flyby and the state table."""

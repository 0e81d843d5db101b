"""Bodies, time, the sources of their states, and the fit that turns a source into the kernels' table."""

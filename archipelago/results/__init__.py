"""What a user gets: events, trajectories, a result and its file. Nothing here loads numba."""

"""The formulations, each a pygmo problem, and the trajectories that their chromosomes stand for."""

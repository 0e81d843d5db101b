"""Where islands evolve: threads, child processes and the ranks of an MPI job."""

"""What is done with runs: verification, launch periods, porkchops and sweeps."""

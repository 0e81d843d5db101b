"""The loop that evolves a run's islands, and what it does with a mission and with any other problem."""

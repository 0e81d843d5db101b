"""The ways to get from one event to the next."""

"""The solve loop, its options and stop rules, and its results."""

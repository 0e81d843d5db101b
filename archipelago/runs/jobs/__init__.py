"""All that defines a run, and the file that stores it."""

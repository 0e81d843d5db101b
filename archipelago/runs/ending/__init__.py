"""What a run does once its islands stop: it polishes their best, and chooses what to list."""

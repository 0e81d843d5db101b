"""The search for one objective: basin hopping with many short descents."""

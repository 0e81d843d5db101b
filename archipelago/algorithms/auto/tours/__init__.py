"""The search of a tour."""

"""The keys and the description of a low-thrust mission."""

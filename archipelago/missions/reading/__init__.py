"""Reads the text, the keys and the dates of a file as people write them."""

"""A result as a web page, and in a notebook."""

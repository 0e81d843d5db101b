"""What is refused, or warned of, before a search."""

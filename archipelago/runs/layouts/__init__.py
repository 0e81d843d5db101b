"""A layout: the islands, their algorithms, their graph and their migration."""

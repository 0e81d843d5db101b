"""The search for a long chain of flybys on thrust."""

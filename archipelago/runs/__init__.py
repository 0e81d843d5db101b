"""One search from start to end: its options, its stop rule, its folder and its checkpoints."""

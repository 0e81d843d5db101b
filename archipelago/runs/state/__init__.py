"""What a search holds from round to round, and the checkpoints that store it."""

"""The search for a front of cost against time, by descents within deadlines."""

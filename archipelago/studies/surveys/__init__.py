"""Surveys: the best flight to every member of a set."""

"""`auto`: many short local searches, each begun from a change to one of the best optima found."""

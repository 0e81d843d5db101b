"""The papers' genetic algorithms, and the operators that they share."""

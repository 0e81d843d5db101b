"""Sets of small bodies, among whose members the search chooses."""

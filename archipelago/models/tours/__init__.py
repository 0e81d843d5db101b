"""Tours: flights whose stops the search chooses, among the members of sets."""

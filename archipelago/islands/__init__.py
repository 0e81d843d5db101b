"""Back ends, migration, and the archipelago that evolves in rounds. They know no orbits."""

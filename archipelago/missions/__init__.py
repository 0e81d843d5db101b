"""From a mission file to a checked, frozen description."""

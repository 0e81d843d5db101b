"""The beam that finds tours of moons, and the cost to go that it ranks by."""

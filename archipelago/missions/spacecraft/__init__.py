"""The spacecraft: its mass, its power, and the launchers and thrusters that come with the package."""

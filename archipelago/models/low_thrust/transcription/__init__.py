"""The `mga-low-thrust` model: legs on an electric engine, between the impulsive models' events.

Inside, a length is in AU, the Sun's μ is 1, and a mass is a share of the heaviest launch.
"""

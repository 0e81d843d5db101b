"""Builds flights leg by leg, so that v∞ matches at each flyby. Sampling seldom hits a long chain with no burn.

Chains grow backwards from the arrival. Most of a cost is there, so few chains stay under that of the best known flight.
"""

"""Sweeps: a grid of settings, times seeds."""

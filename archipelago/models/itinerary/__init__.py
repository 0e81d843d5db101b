"""What every model with events shares: stretches, events, limits, plans and their changes."""

"""The search for a problem that is feasible only where some residuals are zero."""

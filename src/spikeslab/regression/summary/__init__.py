"""Fit from marginal t statistics and correlations, where there are no rows."""

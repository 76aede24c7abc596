"""Checks of a fit's assumptions. Each gives one-line notes that name the place and the remedy."""

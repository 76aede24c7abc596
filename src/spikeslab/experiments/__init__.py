"""Simulation experiments: settings, replicates, scores and the claims of the paper."""

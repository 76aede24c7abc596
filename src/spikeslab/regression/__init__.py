"""Fit a user's own table: reading, encoding, sampling, prediction and the saved folder."""

"""Fit a user's own table: screening, encoding, the model, its checks and predictions."""

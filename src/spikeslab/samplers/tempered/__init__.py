"""Parallel tempering over the support, with the coefficients integrated out."""

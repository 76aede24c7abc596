"""A `Fit` as a table for the terminal, a page and a saved folder."""

"""Figures and the report: tidy tables in, pictures out. Nothing here samples."""

"""Compiled building blocks that the model and the samplers share."""

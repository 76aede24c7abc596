"""Scores of draws, and verdicts on claims."""

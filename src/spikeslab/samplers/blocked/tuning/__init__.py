"""Warm-up, which chooses a `Tuning`. An edit here can change only how fast the chains mix."""

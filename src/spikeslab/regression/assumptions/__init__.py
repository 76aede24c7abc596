"""Checks that give one-line notes with the place and the remedy, and never change the fit."""

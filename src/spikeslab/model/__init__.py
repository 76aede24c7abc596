"""Priors, the likelihood, the potential H, feasibility and exact small posteriors."""

"""What a fit starts from, rows or summary statistics, reduced to the sampler's problem."""

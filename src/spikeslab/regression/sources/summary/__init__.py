"""Read marginal t statistics and correlations, and find rows that would have given them."""

"""How good one replicate's draws are: against the truth, against the posterior, and as chains."""

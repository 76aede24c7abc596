"""The Markov kernel, exact under any `Tuning`. An edit here can change the posterior."""

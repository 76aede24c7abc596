"""The kernel's side of each family: a `Likelihood`. An edit here can change the posterior."""

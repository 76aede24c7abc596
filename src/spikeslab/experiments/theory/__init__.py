"""What needs no replicates of a sampler: marginals, feasible regions, the lemma and traces."""

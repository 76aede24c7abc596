"""The default sampler: single-site Gibbs, with θ integrated out in blocks of coupled columns."""

"""The default sampler: Gibbs sampling on random subsets of the columns, collapsed within blocks.

The model's *members* are the columns whose coefficient is not zero. A step does this:

1. The family begins it. One with latent weights draws them, which makes the rows Gaussian.
   It also integrates out one batch of any random effects.
2. The *candidates* are every member and, with its *entry probability* b_j, each other column j.
3. A partition, picked at random, splits the candidates into blocks of at most 160. In each block
   in turn θ is integrated out, the members change by flips, replacements and jumps, and θ is drawn
   again. Candidate j's prior odds are divided by b_j throughout.
4. The slab's mixing variances, its sd and σ are updated. q is integrated out.
5. The family ends it, with any moves of its own.

Why the posterior π is invariant. Treat the set C of candidates as an auxiliary variable. Given the
members S ⊆ C, it has probability Π_{C−S} b_j · Π_{not C} (1 − b_j). So given C, the law of S is
proportional to π(S)/Π_S b_j, which is the posterior on C with the prior odds of step 3. The blocks
and their order depend on C and never on S, and each update is a Gibbs or Metropolis move for that
law. Nothing here depends on how b, the partitions or the jumps were chosen. Warm-up chooses them,
and they are fixed before the first draw is kept.

Three things are not exact. Latent weights for counts come from a shortened series
(`compiled.variates.polya_gamma_sum`). The other two guard against rounding. A learned σ sees a
nugget of 10⁻¹⁰·‖y‖² in the residual sum of squares (`kernel.target.NUGGET`). And a block narrows a
slab whose precision would be lost beside the data's (`kernel.tableau.LARGEST_INFORMATION`).

`kernel` and `families` make the step, `tuning` is warm-up, and `run` joins them.

Sources. Step 2 is a random neighbourhood with adapted probabilities, as in Liang, Livingstone and
Griffin (2022, Statistics and Computing 32, 84). A block is judged by the sweep operator (Goodnight,
1979). Scales move by slice sampling (Neal, 2003). The logistic family's weights are those of
Polson, Scott and Windle (2013).
"""

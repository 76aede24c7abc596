"""Gibbs sampling of the set S of included columns, with everything else integrated out.

Take units in which σ and the slab's sd are 1, and let M = XᵀX + I and h = Xᵀy. With k columns in S,

    p(S | y) ∝ p(k) · det(M_SS)^(−1/2) · exp(−r/2),    r = ‖y‖² − h_Sᵀ M_SS⁻¹ h_S.

In the paper's Example 2.1, q changes only p(k), and integrating σ² out turns the last factor into
(2·scale + r)^(−shape − n/2). Given S and σ, θ_S is N(M_SS⁻¹ h_S, σ² M_SS⁻¹).

A step has two parts, and each is a sequence of draws from conditional laws.

1. The sweep draws each indicator in turn, given the rest.
2. The re-picks put the included columns in a uniformly random order. Each in turn is drawn again
   given the others, from among itself and the excluded ones. Then the order is forgotten.

`swept` keeps the algebra up to date, `updates` has the two parts, `pairing` makes them for two
chains at once, `annealing` has the start, `coefficients` draws θ, `search` looks for what the
chains missed, and `sampler` joins these into a method.
"""

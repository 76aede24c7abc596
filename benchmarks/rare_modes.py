"""Whether the default sampler's estimate of a rare mode is biased, where it mixes slowly.

Two pairs of columns sum to the same vector, and the second pair needs larger coefficients. With
the jumps switched off, a chain seldom crosses, and many runs end with a warning.
"""

from timing import print_header, print_row  # isort: skip

import argparse

import numpy as np

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.model.inclusion import Inclusion
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.blocked.kernel.target import Target
from spikeslab.samplers.blocked.run import run_blocked
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.diagnostics import mixing_concerns
from spikeslab.samplers.draw_table import DrawTable
from spikeslab.sampling import make_plan

SIGMA, PRIOR = 0.15, ss.SpikeSlab(0.2)


def estimate(design: Design, target: Target, h: Heuristics, seed: int) -> tuple[float, bool]:
    """The rare column's inclusion probability, and whether the run warned."""
    plan = make_plan(draws=5000, burn_in=2000, chains=4, seed=seed, threads=1, progress=False)
    draws = run_blocked(design, target, plan, h)
    table = DrawTable(draws.theta, plan.chains)
    return table.inclusion[1], bool(draws.concerns or mixing_concerns(table, [""] * 4))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    rng, seeds = np.random.default_rng(0), range(parser.parse_args().runs)
    X = rng.normal(size=(12, 4))
    X[:, 1] = X[:, 0] + X[:, 3] - X[:, 2]
    X[:, 1:3] *= 0.4
    y = X[:, 0] + X[:, 3] + SIGMA * rng.normal(size=12)
    design, inclusion = Design(X), Inclusion(PRIOR.q, np.zeros(4))
    target = GaussianLikelihood(y, SIGMA, 12).target(design, PRIOR.slab, 1.0, inclusion)
    exact = ss.exact_posterior(X, y, PRIOR, SIGMA).inclusion[1]
    print_header("jumps", "runs", "count", "exact", "mean estimate", "its se", "RMS error")
    for jumps, h in (("on", Heuristics()), ("off", Heuristics(most_jumps=0))):
        runs = [estimate(design, target, h, seed) for seed in seeds]
        estimates, warned = map(np.array, zip(*runs, strict=True))
        for name, x in (("all", estimates), ("without a warning", estimates[~warned])):
            errors = x.std() / len(x) ** 0.5, np.mean((x - exact) ** 2) ** 0.5
            print_row(jumps, name, len(x), exact, x.mean(), *errors)


if __name__ == "__main__":
    main()

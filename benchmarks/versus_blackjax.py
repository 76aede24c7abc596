"""One Setting I replicate on one core: our MALA and HMC, and BlackJAX's, taking turns.

Needs `pip install blackjax`. To hold both sides to AVX2 on a processor that has more, set

    NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma XLA_FLAGS=--xla_cpu_max_isa=AVX2
"""

from timing import (  # isort: skip
    REPLICATE,
    SETTING_1,
    median_seconds,
    print_table,
    timed,
    use_one_core,
)

import os
from collections.abc import Callable
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np

import spikeslab as ss

use_one_core()
os.environ["JAX_ENABLE_X64"] = "1"

import blackjax  # noqa: E402
import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402

BATCHES = (1, 4, 16, 64)
REPLICATES = 16
METHODS = {"MALA": ss.MALA(step_size=0.2), "HMC": ss.HMC(step_size=0.4, leapfrog_steps=10)}
Q, D = SETTING_1.prior.q, SETTING_1.d
STEPS = REPLICATE["draws"] + REPLICATE["burn_in"]


def blackjax_replicate(method: Any) -> Callable[..., Any]:
    """The same chain, started at φ = 0; it returns θ and the acceptance rate."""

    def replicate(key: Any, inverse: Any, h: Any, gamma: Any) -> tuple[Any, Any]:
        def log_slab(phi: Any) -> Any:
            return jnp.log(Q) + ((h + phi) ** 2 / (1 + gamma) - jnp.log1p(gamma)) / 2

        def log_density(phi: Any) -> Any:
            return jnp.logaddexp(jnp.log1p(-Q), log_slab(phi)).sum() - phi @ inverse @ phi / 2

        if method.name == "mala":
            sampler = blackjax.mala(log_density, method.step_size)
        else:
            mass = jnp.ones(D)
            sampler = blackjax.hmc(log_density, method.step_size, mass, method.leapfrog_steps)

        def step(state: Any, key: Any) -> tuple[Any, Any]:
            state, info = sampler.step(key, state)
            return state, (state.position, info.is_accepted)

        keys = jax.random.split(key, STEPS + 2)
        burn_in, kept = keys[2 : 2 + REPLICATE["burn_in"]], keys[-REPLICATE["draws"] :]
        state, _ = jax.lax.scan(step, sampler.init(jnp.zeros(D)), burn_in)
        _, (phi, accepted) = jax.lax.scan(step, state, kept)
        included = jax.random.bernoulli(keys[0], jax.nn.sigmoid(log_slab(phi) - jnp.log1p(-Q)))
        slab = (h + phi) / (1 + gamma) + jax.random.normal(keys[1], phi.shape) / (1 + gamma) ** 0.5
        return jnp.where(included, slab, 0.0), accepted.mean()

    compiled = jax.jit(jax.vmap(replicate))
    return lambda *inputs: jax.block_until_ready(compiled(*inputs))


def blackjax_inputs(size: int) -> tuple[Any, ...]:
    problems = []
    for seed in range(size):
        X, y, _, sigma = SETTING_1.simulate(seed)
        precision = X.T @ X / sigma**2
        gamma = np.linalg.eigvalsh(precision)[-1] + 0.1
        problems.append((np.linalg.inv(gamma * np.eye(D) - precision), X.T @ y / sigma**2, gamma))
    return jax.random.split(jax.random.key(0), size), *map(jnp.array, zip(*problems, strict=True))


def ours(method: Any) -> Callable[[], list[Any]]:
    """A function that samples `REPLICATES` data sets and returns their acceptance rates."""
    problems = list(enumerate(map(SETTING_1.simulate, range(REPLICATES))))
    return lambda: [
        ss.sample(*problem, method=method, seed=seed, threads=1, **REPLICATE).stats["acceptance"]
        for seed, problem in problems
    ]


def in_turns(*sides: tuple[Callable[[], Any], int]) -> np.ndarray:
    """Milliseconds a replicate, with a row per side and a column per round."""
    for run, _ in sides:
        run()  # compiles
    return np.transpose([[1e3 * timed(run)[0] / count for run, count in sides] for _ in range(5)])


def comparison(name: str, method: Any) -> tuple[Any, ...]:
    run = blackjax_replicate(method)
    theirs = {size: partial(run, *blackjax_inputs(size)) for size in BATCHES}
    best = min(theirs, key=lambda size: median_seconds(1, theirs[size]) / size)
    own, other = in_turns((ours(method), REPLICATES), (theirs[best], best))
    ratios = other / own
    ratio = f"{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f})"
    rates = f"{np.mean(ours(method)()):.3f}, {theirs[REPLICATES]()[1].mean():.3f}"
    return name, np.median(own), np.median(other), best, ratio, rates


def main() -> None:
    print(f"BlackJAX {blackjax.__version__}, JAX {jax.__version__}")
    header = ("sampler", "spikeslab, ms", "BlackJAX, ms", "its best batch", "ratio (range)")
    print_table((*header, "acceptance"), starmap(comparison, METHODS.items()))


if __name__ == "__main__":
    main()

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
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.linear import multiply, pack, pad
from spikeslab.compiled.stream import fill_normal, new_stream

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


def ours(method: Any, setting: Any = SETTING_1) -> Callable[[], list[Any]]:
    """A function that samples `REPLICATES` data sets and returns their acceptance rates."""
    problems = list(enumerate(map(setting.simulate, range(REPLICATES))))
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
    run, laplace = blackjax_replicate(method), ss.SpikeSlab(Q, ss.Laplace())
    theirs = {size: partial(run, *blackjax_inputs(size)) for size in BATCHES}
    best = min(theirs, key=lambda size: median_seconds(1, theirs[size]) / size)
    own, other, heavier = in_turns(
        (ours(method), REPLICATES),
        (theirs[best], best),
        (ours(method, SETTING_1._replace(prior=laplace)), REPLICATES),
    )
    ratios = other / own
    ratio = f"{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f})"
    rates = f"{np.mean(ours(method)()):.3f}, {theirs[REPLICATES]()[1].mean():.3f}"
    return name, np.median(own), np.median(other), best, ratio, rates, np.median(heavier)


@kernel
def products(count: int, matrix: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    for _ in range(count):
        multiply(matrix, vector, out)


@kernel
def normals(count: int, stream: Any, out: np.ndarray) -> None:
    for _ in range(count):
        fill_normal(stream, out)


def parts(name: str, method: Any) -> tuple[Any, ...]:
    """Milliseconds of a replicate that its products and its normal variates take by themselves."""
    times = []
    for dtype, count in ((np.float64, 1), (np.float32, getattr(method, "leapfrog_steps", 1) - 1)):
        arrays = pack(np.eye(D), dtype), np.ones(D, dtype), pad(np.ones(D), dtype)
        times.append(median_seconds(9, products, STEPS * count, *arrays) if count else 0.0)
    stream = new_stream(np.random.default_rng(0))
    times.append(median_seconds(9, normals, STEPS, stream, pad(np.ones(D))))
    return name, *(1e3 * seconds for seconds in times)


def main() -> None:
    print(f"BlackJAX {blackjax.__version__}, JAX {jax.__version__}")
    header = ("sampler", "spikeslab, ms", "BlackJAX, ms", "its best batch", "ratio (range)")
    print_table((*header, "acceptance", "Laplace slab, ms"), starmap(comparison, METHODS.items()))
    header = ("sampler", "float64 products, ms", "float32 products, ms", "normals, ms")
    print_table(header, starmap(parts, METHODS.items()))


if __name__ == "__main__":
    main()

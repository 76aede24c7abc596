"""One Setting I replicate on one core: our MALA and HMC, BlackJAX's, and the hardware's limit.

Needs `pip install blackjax`.
"""

from timing import REPLICATE, SETTING_1, median_seconds, print_table, use_one_core  # isort: skip

import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import spikeslab as ss
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, splat, total
from spikeslab.compiled.linear import multiply, pack, pad

use_one_core()
os.environ["JAX_ENABLE_X64"] = "1"

import blackjax  # noqa: E402
import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402

BATCHES = (1, 4, 16, 64)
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


def our_seconds(method: Any, setting: Any = SETTING_1) -> float:
    problems = [setting.simulate(seed) for seed in range(16)]

    def run() -> None:
        for seed, problem in enumerate(problems):
            ss.sample(*problem, method=method, seed=seed, **REPLICATE)

    return median_seconds(5, run) / len(problems)


def comparison(ours: dict[str, float]) -> Iterator[tuple[Any, ...]]:
    for name, method in METHODS.items():
        run = blackjax_replicate(method)
        theirs = {size: median_seconds(3, run, *blackjax_inputs(size)) / size for size in BATCHES}
        best = min(theirs, key=theirs.__getitem__)
        their_rate = float(run(*blackjax_inputs(16))[1].mean())
        fits = (ss.sample(*SETTING_1.simulate(s), method=method, **REPLICATE) for s in range(16))
        rates = f"{np.mean([fit.stats['acceptance'] for fit in fits]):.3f}, {their_rate:.3f}"
        yield name, 1e3 * ours[name], 1e3 * theirs[best], best, theirs[best] / ours[name], rates


@kernel
def multiply_adds(rounds: int, x: float) -> float:
    """Ten independent chains of fused multiply-adds in registers: the arithmetic peak."""
    a, b, c, d, e = splat(1.0), splat(2.0), splat(3.0), splat(4.0), splat(5.0)
    f, g, h, i, j = -a, -b, -c, -d, -e
    for _ in range(rounds):
        a, b, c, d, e = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x
        f, g, h, i, j = f * x + x, g * x + x, h * x + x, i * x + x, j * x + x
    return total(a + b + c + d + e + f + g + h + i + j)


@kernel
def products(count: int, matrix: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    for _ in range(count):
        multiply(matrix, vector, out)


def limits(ours: dict[str, float]) -> Iterator[tuple[Any, ...]]:
    rounds = 10**8
    peak = 10 * WIDTH * rounds / median_seconds(3, multiply_adds, rounds, 0.5)
    for name, method in METHODS.items():
        count = STEPS * getattr(method, "leapfrog_steps", 1)
        alone = median_seconds(9, products, count, pack(np.eye(D)), np.ones(D), pad(np.ones(D)))
        floor = count * D * D / peak
        yield name, 2 * peak / 1e9, 1e3 * floor, 1e3 * alone, ours[name] / floor


def main() -> None:
    ours = {name: our_seconds(method) for name, method in METHODS.items()}
    laplace = SETTING_1._replace(prior=ss.SpikeSlab(Q, ss.Laplace()))
    heavier = {name: our_seconds(method, laplace) for name, method in METHODS.items()}
    print(f"BlackJAX {blackjax.__version__}, JAX {jax.__version__}")
    print_table(
        ("sampler", "spikeslab, ms", "BlackJAX, ms", "its best batch", "ratio", "acceptance"),
        comparison(ours),
    )
    print_table(
        ("sampler", "Laplace slab, ms", "Laplace / Gaussian"),
        ((name, 1e3 * heavier[name], heavier[name] / ours[name]) for name in METHODS),
    )
    print_table(
        ("sampler", "peak, GFLOP/s", "products at peak, ms", "our products, ms", "total / peak"),
        limits(ours),
    )


if __name__ == "__main__":
    main()

"""Where a replicate of MALA, HMC or `Alternating` spends its time, on one core.

Each part runs by itself, as often as a replicate needs it, and takes turns with the whole. Parts
overlap a little inside a real step, so the shares are estimates.
"""

from timing import REPLICATE, SETTING_1, SETTING_2, print_table, timed, use_one_core  # isort: skip

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import spikeslab as ss
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.linear import TOGETHER, multiply_lower, multiply_some, pack_lower, pad
from spikeslab.compiled.stream import fill_normal, new_stream
from spikeslab.model import tilting
from spikeslab.model.potential import (
    POSITION,
    Eigenbasis,
    draw_theta,
    evaluate,
    inlined_multiply,
    new_point,
)
from spikeslab.model.problem import Problem
from spikeslab.model.rough import rough_gradient, roughen

STEPS, ROUNDS, POINTS = REPLICATE["draws"] + REPLICATE["burn_in"], 31, 200
PARTS = ("products", "normals", "V and V′", "draws of θ")


@kernel(_nrt=False)
def products(count: int, matrix: Any, vector: Any, out: Any) -> None:
    for _ in range(count):
        inlined_multiply(matrix, vector, out)


@kernel(_nrt=False)
def alternating_products(matrix: Any, root: Any, d: int, members: Any, work: Any) -> None:
    for _ in range(STEPS // TOGETHER):
        multiply_lower(root, work[0], work[1])
        for k in range(TOGETHER):
            multiply_some(matrix, d, members, work[0, k, : len(members)], work[1, k])


@kernel(_nrt=False)
def normals(count: int, stream: Any, out: Any) -> None:
    for _ in range(count // len(out)):
        fill_normal(stream, out)


@kernel(_nrt=False)
def evaluations(count: int, potential: Any, point: Any) -> float:
    energy = 0.0
    for _ in range(count):
        energy += evaluate(potential, point)
    return energy


@kernel(_nrt=False)
def rough_gradients(count: int, potential: Any, rough: Any) -> None:
    prepared = tilting.prepare(potential.prior, potential.unit_gamma)
    for _ in range(count):
        rough_gradient(potential, rough, prepared)


@kernel(_nrt=False)
def draws(count: int, potential: Any, points: Any, stream: Any, out: Any) -> None:
    for k in range(count):
        draw_theta(potential, points[k % len(points)], stream, out)


def timers(setting: Any, method: Any) -> Iterator[Callable[[], float]]:
    """Functions that give the seconds of a whole replicate, and then of each of `PARTS`."""
    data, d, stream = setting.simulate(0), setting.d, new_stream(np.random.default_rng(0))
    parts = Eigenbasis(Problem.of(*data))
    potential = parts.plain(parts.largest + 0.1)
    typical = ss.sample(*data, method=ss.HMC(keep_phi=True), draws=POINTS, chains=1, check=False)
    points = pad(np.array([new_point(potential)] * POINTS))
    points[:, POSITION, :d] = typical.traces["phi"][0]
    for point in points:
        evaluations(1, potential, point)
    rough, leaps = roughen(potential), STEPS * (getattr(method, "leapfrog_steps", 1) - 1)
    rough.z[:] = points[0, POSITION]

    def seconds(function: Any, *arguments: Any, **options: Any) -> float:
        return timed(function, *arguments, **options)[0]

    def dense() -> float:
        doubles = seconds(products, STEPS, potential.forward, np.ones(d), pad(np.ones(d)))
        return doubles + seconds(products, leaps, rough.forward, rough.z[:d], rough.scratch)

    def weights() -> float:
        both = seconds(evaluations, STEPS, potential, points[0])
        return both + seconds(rough_gradients, leaps, potential, rough) - dense()

    alternating = method.name == "alternating"
    members, work = np.arange(round(setting.prior.q * d)), pad(np.ones((2, TOGETHER, d)))
    sparse = potential.forward, pack_lower(np.eye(d)), d, members, work
    yield partial(seconds, ss.sample, *data, method=method, seed=0, threads=1, **REPLICATE)
    yield partial(seconds, alternating_products, *sparse) if alternating else dense
    yield partial(seconds, normals, STEPS * d, stream, pad(np.ones(256)))
    yield weights
    count = STEPS if alternating else REPLICATE["draws"]
    yield partial(seconds, draws, count, potential, points, stream, np.zeros(d))


def rows() -> Iterator[tuple[Any, ...]]:
    for name, setting, epsilon in (("I", SETTING_1, 0.4), ("II", SETTING_2, 0.5)):
        for method in (ss.MALA(), ss.HMC(step_size=epsilon), ss.Alternating()):
            sides = list(timers(setting, method))
            times = np.array([[side() for side in sides] for _ in range(ROUNDS + 1)])[1:]
            shares = np.median(times[:, 1:] / times[:, :1], axis=0)
            whole = 1e3 * np.median(times[:, 0])
            yield method.label, name, whole, *(f"{share:.0%}" for share in shares)


if __name__ == "__main__":
    use_one_core()
    print_table(("sampler", "setting", "ms", *PARTS), rows())

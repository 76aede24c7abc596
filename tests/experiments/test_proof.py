import numpy as np
import pandas as pd
import pytest
from experiments.studies import small
from scipy import stats

import spikeslab as ss
from spikeslab.experiments.cell import Cell
from spikeslab.experiments.judging.evaluation import evaluate
from spikeslab.experiments.theory import coupling
from spikeslab.experiments.theory.proved_steps import column_scales
from spikeslab.experiments.theory.scaling import scaling
from spikeslab.model.certificate import Splitting
from spikeslab.model.problem import Problem
from spikeslab.samplers.alternating import AlternatingTransition
from spikeslab.samplers.convergence import mean_ess

pytestmark = pytest.mark.slow


def test_the_coupling_bounds_the_exact_distance_and_is_not_far_above_it():
    """With q = 1, θ₁ + θ₂ is drawn exactly here, and θ₁ − θ₂ is a Gaussian autoregression."""
    X, y = np.array([[3.0, 3.0], [0.7, -0.7]]), np.array([0.0, 9.0])
    splitting = Splitting(Problem.of(X, y, ss.SpikeSlab(1.0), 1.0))
    transition = AlternatingTransition(splitting)
    gamma, low = splitting.gamma[0], 2 * 0.7**2
    mean, variance, rate = 0.7 * 2**0.5 * 9 / (1 + low), 1 / (1 + low), (gamma - low) / (1 + gamma)
    times = coupling.lagged_times(transition, 20_000, 60, np.random.default_rng(0))
    t = np.linspace(-10, 15, 5001)
    for k in (5, 15, 30):
        law = stats.norm(mean * (1 - rate**k), (variance + (1 - variance) * rate ** (2 * k)) ** 0.5)
        exact = np.trapezoid(np.abs(law.pdf(t) - stats.norm.pdf(t, mean, variance**0.5)), t) / 2
        assert exact - 0.01 < coupling.coupling_distance(times, 60, k) < 3 * exact
    estimate, least, most = coupling.estimated_steps(
        transition, 0.01, 2000, np.random.default_rng(0)
    )
    assert least <= estimate <= most
    assert estimate < splitting.certificate.steps(0.01)


def test_pairs_that_do_not_meet_give_no_estimate(monkeypatch):
    monkeypatch.setattr(coupling, "MOST_STEPS", 3)
    splitting = Splitting(Problem.of([[100, 100]], [0], ss.SpikeSlab(1.0), 1.0))
    transition = AlternatingTransition(splitting)
    assert coupling.estimated_steps(transition, 0.01, 100, np.random.default_rng(0))[0] == np.inf


def test_a_gamma_for_each_coordinate_never_loses_and_gains_with_unequal_columns():
    table = column_scales(0, 1).set_index(["n", "spread"])
    assert (table["gamma_each"] < 1.02 * table["one_gamma"]).all()
    assert table.loc[(600, 1.0), "gamma_each"] < table.loc[(600, 1.0), "one_gamma"] / 2


def verdict(table):
    coverage = pd.DataFrame([row.describe() | {"replicates": 0} for row in small().rows])
    replicates = pd.DataFrame(columns=["row", "replicate", "coverage"])
    claims = evaluate({"coverage": coverage, "replicates": replicates, "scaling": table}).claims
    return claims.set_index("claim")["verdict"]["polynomial_time"]


@pytest.mark.parametrize(
    ("growth", "expected"),
    [(lambda d: d**0.4, "reproduced"), (lambda d: np.exp(d / 350), "not reproduced")],
    ids=["a power", "exponential, but under d overall"],
)
@pytest.mark.parametrize("column", ["condition", "gradients"])
def test_polynomial_time_follows_the_growth(column, growth, expected):
    index = pd.MultiIndex.from_product(
        [[50, 400, 800], range(10), ["mala", "hmc"]], names=["d", "replicate", "method"]
    )
    noise = np.random.default_rng(0).lognormal(0, 0.01, (len(index), 2))
    table = pd.DataFrame(noise, index, ["condition", "gradients"]).reset_index()
    table[column] *= growth(table["d"])
    assert verdict(table) == expected


def test_hmc_at_the_paper_s_tuning_costs_ten_times_what_half_the_trajectory_would():
    cell = Cell(100, 50, 0.2, "gaussian", 3 * 50**0.5, 0.0)
    X, _, y = cell.simulate(0, 0)
    costs = []
    for steps in (10, 5):
        method = ss.HMC(step_size=0.4, leapfrog_steps=steps, keep_phi=True)
        options = {"method": method, "draws": 2000, "chains": 1, "seed": 0, "check": False}
        phi = ss.sample(X, y, cell.prior(), cell.sigma, **options).traces["phi"]
        costs.append(steps / mean_ess(np.moveaxis(phi, 2, 0)).min())
    assert costs[0] > 10 * costs[1]


def test_small_designs_settle_nothing():
    table = scaling(0, [20, 50], 10)
    assert table.query("d == 50")["condition"].between(10, 100).all()
    assert verdict(table) == "undecided at this size"

"""`sample` as a user meets it."""

import _thread
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from agreement import assert_matches

import spikeslab as ss
from spikeslab import sampling
from spikeslab.samplers.base import Draws

pytestmark = pytest.mark.slow

METHODS = ["mala", "hmc", "alternating", "gibbs", "adaptive", "auto"]
RNG = np.random.default_rng(0)
GOOD = {
    "X": RNG.normal(size=(12, 3)),
    "y": RNG.normal(size=12),
    "prior": ss.SpikeSlab(0.4),
    "sigma": 2.0,
}
SHAPES = {
    "one column": (GOOD["X"][:, :1], GOOD["y"]),
    "one row": (GOOD["X"][:1], GOOD["y"][:1]),
    "one number": ([[2]], [1]),
    "zero column": (GOOD["X"] * [1, 0, 1], GOOD["y"]),
    "all zero": (np.zeros((4, 2)), np.zeros(4)),
    "integers": (np.arange(12, dtype=np.int8).reshape(4, 3) % 5 - 2, np.arange(4)),
    "frames": (pd.DataFrame(GOOD["X"]).assign(flag=True).iloc[:, 1:], pd.DataFrame(GOOD["y"])),
}


@pytest.mark.parametrize("slab", [ss.Gaussian(), ss.Laplace()], ids=str)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_unusual_shapes(shape, method, slab):
    problem = (*SHAPES[shape], ss.SpikeSlab(0.4, slab), 2.0)
    method = ss.HMC(step_size=0.25) if method == "hmc" else method  # 0.4 resonates when X = 0
    posterior = ss.sample(*problem, method=method, draws=10_000, thin=3, chains=2, seed=0)
    assert_matches(posterior.theta, ss.exact_posterior(*problem))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("X", np.where(np.eye(12, 3), np.nan, 1)),
        ("X", np.ones(12)),
        ("X", np.ones((12, 0))),
        ("X", np.full((12, 3), "a")),
        ("X", np.ones((12, 3), dtype=complex)),
        ("X", np.full((12, 3), 1e200)),
        ("y", np.r_[np.inf, np.ones(11)]),
        ("y", np.ones(11)),
        ("y", np.ones((12, 2))),
        ("sigma", 0),
        ("sigma", -1.0),
        ("sigma", np.nan),
        ("prior", 0.2),
        ("method", "nuts"),
        ("method", ss.MALA),
        ("draws", 0),
        ("draws", 10.5),
        ("burn_in", -1),
        ("thin", 0),
        ("chains", True),
        ("seed", -1),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=f"^{name} "):
        ss.sample(**{**GOOD, name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("step_size", 0), ("leapfrog_steps", 0), ("gamma_offset", -1), ("retry", "no")]
    + [("mass", mass) for mass in ("dense", -np.eye(3), np.ones((2, 3)), np.eye(2))],
)
def test_bad_options_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=f"^{name} "):
        ss.sample(**GOOD, method=ss.HMC(**{name: value}))


def test_draws_that_are_not_finite_are_an_error():
    class Broken(ss.PriorDraws):
        def run(self, problem, plan):
            return Draws(np.full((plan.chains, plan.draws, problem.d), np.nan))

    with pytest.raises(FloatingPointError, match="NaN or infinite draws"):
        ss.sample(**GOOD, method=Broken(), check=False)


def test_threads_default_to_the_usable_cores(monkeypatch):
    monkeypatch.setattr(sampling, "usable_cores", lambda: 3)
    assert sampling.make_plan(draws=1, burn_in=0, chains=8, seed=0).threads == 3


def test_an_impossible_size_is_refused():
    with pytest.raises(MemoryError, match="GB is available"):
        ss.sample(**GOOD, draws=10**12)


@pytest.mark.parametrize("sigma", [2.0, 0.01], ids=["weak", "strong"])
@pytest.mark.parametrize("method", [*METHODS, "prior"])
def test_the_seed_alone_fixes_the_draws(method, sigma):
    def draw(**options):
        problem = GOOD | {"sigma": sigma, "X": GOOD["X"][:, [0, 0, 1]]}
        return ss.sample(**problem, method=method, draws=50, check=False, **options).theta

    one = draw(seed=1, threads=1)
    assert one.shape == (4, 50, 3)
    assert np.array_equal(one, draw(seed=1, threads=3))
    assert not np.array_equal(one, draw(seed=2))
    assert not np.array_equal(one[0], one[1])


@pytest.mark.parametrize("method", ["mala", "hmc", "alternating", "gibbs"])
def test_burn_in_and_thinning_count_steps(method, capsys):
    size = {"draws": 1000, "burn_in": 7, "thin": 3, "chains": 2}
    ss.sample(**GOOD, **size, method=method, seed=0, progress=True, check=False)
    assert "6014/6014" in capsys.readouterr().err


def test_summary_and_arviz():
    frame = pd.DataFrame(GOOD["X"], columns=["a", "b", "c"])
    posterior = ss.sample(**GOOD | {"X": frame}, method=ss.HMC(keep_phi=True), seed=0)
    summary, b = posterior.summary(level=0.9), posterior.theta[..., 1]
    expected = [(b != 0).mean(), b.mean(), b.std(), *np.quantile(b, [0.05, 0.95]), b[b != 0].mean()]
    np.testing.assert_allclose(summary.loc["b"].iloc[:6], expected)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    data = posterior.to_arviz()
    assert np.array_equal(data.posterior["theta"].sel(term="b"), b)
    np.testing.assert_allclose(summary["ess"], arviz.ess(data)["theta"], rtol=1e-6)
    assert (summary["r_hat"].to_numpy() >= arviz.rhat(data)["theta"].to_numpy() - 1e-9).all()
    assert posterior.to_arviz(["c"]).posterior["phi"].shape == (4, 5000, 1)


def test_one_chain_is_checked_too():
    with pytest.warns(ss.MixingWarning, match="R-hat"):
        X = 30 * GOOD["X"][:, [0, 0]]
        ss.sample(X, GOOD["y"], ss.SpikeSlab(1.0), 0.1, method="gibbs", chains=1, seed=0)


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_stops_an_endless_run(method):
    problem = GOOD | {"X": GOOD["X"][:, [0, 0, 1]], "sigma": 0.01, "method": method}
    ss.sample(**problem, draws=10, burn_in=10, check=False)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ss.sample(**problem, draws=10, thin=10**12)
    deadline = time.monotonic() + 5  # a pool does not wait for a thread whose start was interrupted
    while [thread for thread in threading.enumerate() if "ThreadPool" in thread.name]:
        assert time.monotonic() < deadline, "a chain is still running"
        time.sleep(0.01)


def test_import_is_light():
    script = (
        "import sys, spikeslab as ss; ss.sample, ss.fit, ss.PyMC, ss.RSusie;"
        "print({'pymc', 'rpy2', 'matplotlib', 'snakemake'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"

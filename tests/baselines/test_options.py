import os
import subprocess
import sys

import numpy as np
import pytest

import spikeslab as ss
from spikeslab.baselines import pymc_nuts
from spikeslab.methods import METHODS, method_class

BASELINES = [name for name, (module, _) in METHODS.items() if ".baselines." in module]
LASSO = ["ssvs", "wbb", "bbssl", "r_ssvs", "r_wbb", "r_bbssl"]


def python(code, **environment):
    kept = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    return subprocess.check_output([sys.executable, "-c", code], env=kept | environment, text=True)


@pytest.mark.parametrize(
    ("names", "option", "value"),
    [
        (LASSO, "lambda0", 0),
        (LASSO, "lambda0", "100"),
        (LASSO, "lambda1", -1.0),
        (LASSO, "lambda1", 100.0),
        (["wbb", "r_wbb"], "prior_weight", "none"),
        (["bbssl", "r_bbssl"], "alpha", 1e-3),
        (["ssvs"], "indicator_given", "y"),
        (["wbb", "bbssl"], "search", "best"),
        (["r_ssvs", "r_wbb", "r_bbssl", "r_susie"], "timeout", 0),
        (["r_susie"], "effects", 1.5),
        (["pymc"], "target_accept", 1),
        (["pymc"], "max_depth", 0),
    ],
)
def test_a_bad_option_is_named(names, option, value):
    for name in names:
        with pytest.raises((ValueError, TypeError), match=option):
            method_class(name)(**{option: value})


@pytest.mark.parametrize("slab", [ss.Gaussian, ss.Laplace])
def test_lambda1_matches_the_variance_of_the_slab(slab):
    prior = ss.SpikeSlab(0.2, slab.with_sd(3.0))
    assert 2 / method_class("ssvs")().relax(prior).lambda1 ** 2 == pytest.approx(9.0)
    assert method_class("ssvs")(lambda1=0.1).relax(prior) == (0.2, 100.0, 0.1)


def test_a_slab_narrower_than_the_spike_is_refused():
    with pytest.raises(ValueError, match="lambda0 must exceed"):
        ss.sample(np.eye(2), np.ones(2), ss.SpikeSlab(0.2, ss.Gaussian(1e-3)), 1.0, method="wbb")


def test_asking_whether_a_baseline_can_run_imports_neither_pymc_nor_r():
    code = f"""
import sys
from spikeslab.methods import method_class
for name in {BASELINES}:
    assert method_class(name).name == name
    method_class(name).unavailable()
print(sorted({{"pymc", "pytensor", "nutpie", "rpy2"}} & set(sys.modules)))
"""
    assert python(code).strip() == "[]"


def test_without_r_the_error_gives_the_remedy(tmp_path):
    code = """
import spikeslab as ss
try:
    ss.sample([[1, 0], [0, 1]], [1, 2], ss.SpikeSlab(0.2), 1.0, method="r_susie")
except ss.MethodUnavailableError as error:
    print(error)
"""
    assert "apt install r-base-core" in python(code, PATH=str(tmp_path))


@pytest.mark.parametrize("name", ["pymc", "pymc_compound"])
def test_without_pymc_the_error_gives_the_remedy(name, monkeypatch):
    monkeypatch.setattr(pymc_nuts, "find_spec", lambda module: None)
    with pytest.raises(ss.MethodUnavailableError, match=r"pip install 'spikeslab\[pymc\]'"):
        ss.sample(np.eye(2), np.ones(2), ss.SpikeSlab(0.2), 1.0, method=name)

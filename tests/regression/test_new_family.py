"""A family is its own classes and one line of the registry."""

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.families.binomial import BinomialFamily
from spikeslab.regression.families.family import Family
from spikeslab.regression.families.registry import FAMILIES
from spikeslab.samplers.blocked.families.binomial_likelihood import BinomialLikelihood
from spikeslab.samplers.blocked.families.latent import LatentLikelihood


@pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
@pytest.mark.parametrize("known", FAMILIES)
def test_a_family_under_another_name_goes_through_everything(known, monkeypatch, tmp_path, capsys):
    """No code can recognise it, so it gets the same results only if none tries to."""
    stranger = type("Stranger", (type(FAMILIES[known]),), {"name": "stranger"})
    monkeypatch.setitem(FAMILIES, "stranger", stranger())
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 4)), columns=[*"abcy"])
    y = (2 * (frame.y + frame.a)).round().clip(0)  # a count with a floor suits the others
    frame.assign(y=y > 0 if FAMILIES[known].in_log_odds else y + (y == 0) * (frame.c > 0)).to_csv(
        data := tmp_path / "d.csv"
    )
    results = []
    for name in (known, "stranger"):
        out, size = tmp_path / "fit", ["--draws", "500", "--burn-in", "200"]
        options = ["--response", "y", "--always", "b", "--family", name, "--out", str(out), *size]
        assert main(["fit", str(data), *options]) == main(["predict", str(out), str(data)]) == 0
        assert ss.load_fit(out).family == name
        page = (out / "report.html").read_text(encoding="utf-8").lower()
        results.append((capsys.readouterr().out, page.replace("stranger", known)))
    assert results[0] == results[1]


def without(name, cls, base):
    """A subclass of `base` that has all that `cls` defines, but for one member."""
    kept = {k: v for k, v in vars(cls).items() if k != name and not k.startswith("_")}
    return type("Partial", (base,), kept)


@pytest.mark.parametrize("name", [*sorted(Family.__abstractmethods__), *Family.__annotations__])
def test_nothing_of_a_family_has_a_default(name):
    assert without("", BinomialFamily, Family)()
    with pytest.raises(TypeError, match=name):
        without(name, BinomialFamily, Family)()


@pytest.mark.parametrize("name", sorted(LatentLikelihood.__abstractmethods__))
def test_nor_has_anything_of_its_likelihood(name):
    with pytest.raises(TypeError, match=name):
        without(name, BinomialLikelihood, LatentLikelihood)(np.ones(2), np.ones((2, 0)))


def test_a_slab_that_is_no_scale_mixture_is_refused_by_name():
    with pytest.raises(ValueError, match=r"slab must be one of gaussian, laplace; got Density"):
        ss.fit(np.eye(5), np.arange(5), slab=ss.Density(lambda t: -(t**4)))

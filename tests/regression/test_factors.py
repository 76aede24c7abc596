"""Factors as a whole, and filled gaps."""

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss

SHORT = {"draws": 2000, "burn_in": 300, "seed": 0}


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    site = np.repeat([f"s{k:02}" for k in range(20)], 12)
    x = rng.normal(size=len(site))
    y = x + 2 * (site == "s00") + rng.normal(size=len(site))
    return pd.DataFrame({"x": x, "site": site, "dull": rng.choice(list("abc"), len(site)), "y": y})


@pytest.fixture(scope="module")
def fit(frame):
    return ss.fit(frame, "y", **SHORT)


def test_the_odd_level_is_found_wherever_it_sorts(frame, fit):
    last = ss.fit(frame.replace("s00", "zz"), "y", **SHORT)
    renamed = last.summary().rename({"site[zz]": "site[s00]"}).loc[fit.terms]
    assert fit.pip["site[s00]"] > 0.99
    np.testing.assert_allclose(renamed["pip"], fit.pip, atol=0.03)
    np.testing.assert_allclose(renamed["mean"], fit.coefficients, atol=0.03)
    assert not fit.notes  # the levels sum to one, which is no collinearity to report


def test_variable_pip_is_the_share_of_draws_with_any_term(fit):
    draws = pd.DataFrame(fit.beta.toarray() != 0, columns=fit.terms)
    expected = [draws.filter(regex=f"^{name}").any(axis=1).mean() for name in ("x", "site", "dull")]
    assert fit.variable_pip.to_dict() == dict(zip(("x", "site", "dull"), expected, strict=True))


def test_a_reference_gives_contrasts_with_it(frame):
    two = frame[frame.site < "s03"].drop(columns="dull")
    fit = ss.fit(two, "y", reference={"site": "s00"}, always="site", **SHORT)
    design = np.column_stack([two.site == "s01", two.site == "s02", np.ones(len(two))])
    assert fit.terms == ["x", "site[s01]", "site[s02]"]
    contrasts = np.linalg.lstsq(design, two.y - fit.coefficients[0] * two.x)[0][:2]
    error = fit.summary()["sd"].iloc[1:3].max() / np.sqrt(fit.sigma.size)  # given x, they are iid
    np.testing.assert_allclose(fit.coefficients[1:], contrasts, atol=4.5 * error)


def test_impute_is_a_fit_of_the_table_filled_by_hand(frame, tmp_path):
    gappy = frame.assign(x=frame.x.mask(frame.index % 7 == 0), dull=frame.dull.mask(frame.x > 1))
    gappy.loc[3, "y"] = np.nan
    mean = gappy.drop(index=3).x.mean()
    by_hand = gappy.fillna({"x": mean, "dull": "gap"})
    with pytest.warns(ss.DataWarning) as caught:
        ss.fit(gappy, "y", missing="impute", **SHORT).save(tmp_path / "fit")
        expected = ss.fit(by_hand, "y", **SHORT)
    assert "intervals ignore" in str(caught[1].message)
    fit = ss.load_fit(tmp_path / "fit")
    assert fit.terms == [term.replace("gap", "NA") for term in expected.terms]
    assert fit.rows == len(frame) - 1
    np.testing.assert_allclose(fit.coefficients, expected.coefficients, atol=0.03)

    with pytest.warns(ss.DataWarning, match=r"training means .* 'x' \(1\); their intervals ignore"):
        predicted = fit.predict({"x": None, "site": "s00", "dull": None})
    np.testing.assert_allclose(predicted, fit.predict({"x": mean, "site": "s00", "dull": "NA"}))
    # A factor that had no gap in training gets the average of its levels.
    with pytest.warns(ss.DataWarning, match="training means"):
        unknown = fit.predict({"x": 0, "site": None, "dull": "a"})["mean"][0]
    assert unknown == pytest.approx(fit.predict(frame.drop(3).assign(x=0, dull="a"))["mean"].mean())


@pytest.fixture(scope="module")
def ladder():
    """Four levels that surely differ, though no one of them surely stands apart."""
    rng, k = np.random.default_rng(0), np.repeat(np.arange(4), 100)
    frame = pd.DataFrame({"f": np.array([*"abcd"])[k], "x": rng.normal(size=400)})
    frame["idle"] = rng.choice([*"uvw"], 400)
    return frame.assign(y=0.6 * k + rng.normal(size=400))


@pytest.mark.parametrize(
    "options", [{}, {"reference": {"f": "c"}}, {"formula": "y ~ C(f) * x"}, {"background": True}]
)
def test_contrasts_are_the_differences_of_predictions_however_the_factor_is_coded(ladder, options):
    fit = ss.fit(ladder, "y", draws=1000, seed=0, **options)
    found, rows = fit.contrasts("f"), {"f": [*"abcd"], "x": ladder.x.mean(), "idle": "u"}
    means = fit.predict(rows, interval=False)["mean"].to_numpy()
    assert (list(found.index), list(found)) == ([*"bcd"], ["mean", "sd", "lower", "upper"])
    np.testing.assert_allclose(found["mean"], means[1:] - means[0], atol=0.005)
    assert found.sd["d"] == pytest.approx(0.02**0.5, rel=0.15)
    assert found.upper["d"] - found.lower["d"] == pytest.approx(3.92 * found.sd["d"], rel=0.1)


def test_the_outputs_show_the_contrasts_of_a_factor_that_matters(ladder, tmp_path):
    fit = ss.fit(ladder, "y", always="x", draws=1000, seed=0)
    fit.save(tmp_path)
    page, row = (tmp_path / "report.html").read_text(encoding="utf-8"), fit.contrasts("f").loc["d"]
    interval = f"{row.lower:.2f} to {row.upper:.2f}"
    assert "levels of f, against a:" in str(fit) and "levels of idle" not in str(fit)
    assert interval in str(fit) and interval in page
    assert "Always included: 1." in page and "centred" not in page
    assert len(repr(fit.goodness)) < 100
    with pytest.raises(ValueError, match=r"'x' is no factor .* its factors are 'f', 'idle'"):
        fit.contrasts("x")

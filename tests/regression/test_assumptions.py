"""Each check speaks when its assumption fails, and hardly ever when the model is true."""

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
SHORT = {"draws": 300, "burn_in": 150, "chains": 1, "seed": 0}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def notes(X, y, **options):
    return "\n".join(ss.fit(X, y, **SHORT | options).notes)


def linear(rng, n=200, d=10):
    X = rng.normal(size=(n, d))
    return X, 20 + 2 * X[:, 0] - X[:, 1], rng.normal(size=n)


def test_at_most_one_fit_in_twenty_of_the_models_own_data_warns(rng):
    designs = [
        lambda n, d: rng.normal(size=(n, d)),
        lambda n, d: rng.normal(size=(n, d)) + rng.normal(size=(n, 1)),
        lambda n, d: rng.binomial(2, rng.uniform(0.1, 0.5, d), (n, d)),
        lambda n, d: rng.exponential(size=(n, d)),
    ]
    sizes = [(30, 5), (100, 20), (400, 4), (50, 100), (200, 30)]
    alarms = []
    for k in range(300):
        X = designs[k % 4](*sizes[k % 5])
        n, d = X.shape
        beta = rng.normal(size=d) * (rng.random(d) < 3 / d) / X.std(axis=0)
        alarms.append(notes(X, X @ beta + rng.normal(size=n), seed=k))
    assert np.mean([bool(found) for found in alarms]) <= 0.05, set(alarms)


@pytest.mark.parametrize("kind", ["binomial", "student", "weighted"])
def test_nor_do_the_other_models_own_data(rng, kind):
    alarms = []
    for k in range(100):
        n, d = [(40, 5), (100, 20), (400, 4), (60, 80), (200, 10)][k % 5]
        X = rng.normal(size=(n, d)) if k % 2 else rng.binomial(2, 0.3, (n, d))
        signal = (X - X.mean(0)) / X.std(0) @ (rng.normal(size=d) * (rng.random(d) < 3 / d))
        weights = rng.lognormal(size=n)
        y, options = {
            "binomial": (signal + rng.logistic(size=n) > k % 3 / 2, {}),
            "student": (signal + rng.standard_t(3 + k % 7, n), {"family": "student"}),
            "weighted": (signal + rng.normal(size=n) / np.sqrt(weights), {"weights": weights}),
        }[kind]
        alarms.append(notes(X, y, seed=k, **options))
    assert np.mean([bool(found) for found in alarms]) <= 0.05, set(alarms)


def test_a_logistic_fit_that_lacks_a_curve_or_has_repeated_subjects(rng):
    X, noise = rng.normal(size=(1000, 4)), rng.logistic(size=1000)
    assert "a curve in 'x0'" in notes(X, X[:, 0] + X[:, 0] ** 2 + noise > 1)
    subject = rng.permutation(np.repeat(np.arange(100), 10))
    found = notes(X[subject], (3 * rng.normal(size=100))[subject] + noise > 0)
    assert "rows with the same predictors" in found and "random intercepts" in found


def test_weights_that_are_not_inverse_variances(rng):
    X, signal, noise = linear(rng)
    found = notes(X, signal + noise, weights=rng.uniform(1, 5, 200) ** 2)
    assert "where the weight is high" in found and "not sampling weights" in found


def test_rows_of_little_weight_still_span_their_dimensions(rng):
    X, signal, noise = linear(rng, 40, 100)
    weights = np.repeat([1e8, 1], 20)
    assert "span" not in notes(X, signal + noise / np.sqrt(weights), weights=weights)


@pytest.mark.parametrize("rows", [[17], list(range(17, 200, 10))])
def test_a_code_for_a_missing_response(rng, tmp_path, rows):
    X, signal, noise = linear(rng)
    frame = pd.DataFrame(X).assign(y=signal + noise)
    frame.loc[rows, "y"] = -999
    frame.to_csv(tmp_path / "data.csv", index=False)
    (note,) = notes(tmp_path / "data.csv", "y").splitlines()
    assert note.startswith("wild values of 'y'") and "--family student" in note
    assert int(note.split("line ")[1].split()[0]) - 2 in rows


@pytest.mark.parametrize("code", [-999, 99])
@pytest.mark.parametrize("kind", ["normal", "positive", "genotype"])
def test_a_wild_predictor(rng, kind, code):
    X, signal, noise = linear(rng)
    genotypes = rng.binomial(2, 0.3, X.shape).astype(np.int16)
    X = {"normal": X, "positive": 5 + X, "genotype": genotypes}[kind]
    X[[5, 8], 3] = code
    assert f"'x3' ({code} at row 5 and 1 other row)" in notes(X, signal + noise)


def test_skewed_and_nearly_constant_predictors_are_not_wild(rng):
    X, signal, noise = linear(rng)
    X[:, 2], X[:, 3], X[:, 4] = np.exp(X[:, 2]), X[:, 3] > -1, X[:, 4] > 2
    X[0, 3] = 1.05
    assert notes(X, signal + noise) == ""


def test_a_selection_that_rests_on_two_rows(rng):
    X, signal, noise = linear(rng)
    X[:, 4] = np.isin(np.arange(200), [30, 70])
    assert "evidence for 'x4' (row 30, row 70)" in notes(X, signal + noise + 8 * X[:, 4])


def test_heavy_tails(rng):
    X, signal, _ = linear(rng, n=600)
    y = signal + rng.standard_t(3, 600)
    assert "--family student" in notes(X, y).split("heavy-tailed")[1]
    assert notes(X, y, family="student") == ""
    assert "lower df" in notes(X, y, family="student", df=100)


def test_a_spread_that_follows_the_mean_or_a_term(rng):
    X, signal, noise = linear(rng, n=400)
    found = notes(X, np.exp((signal + noise) / 4))
    assert "fan out" in found and "is high" in found and "the logarithm of 'y'" in found
    X[:, 2] = X[:, 2] > 0.8
    assert "where 'x2' is high" in notes(X, signal + X[:, 2] * (2 + 2 * noise) + noise)


def test_random_walks_but_not_a_table_sorted_by_its_response(rng):
    X, signal, noise = linear(rng)
    assert "neighbouring residuals are correlated" in notes(X.cumsum(axis=0), noise.cumsum())
    order = np.argsort(signal + noise)
    assert notes(X[order], (signal + noise)[order]) == ""


@pytest.mark.parametrize("clue", ["predictors", "'subject'", "'0'"])
def test_repeated_measures(rng, clue):
    subject = rng.permutation(np.repeat(np.arange(150), 2))
    frame = pd.DataFrame(rng.normal(size=(150, 5))[subject])
    y = frame[0] + (2 * rng.normal(size=150))[subject] + rng.normal(size=300)
    if clue != "predictors":
        frame["visit"] = rng.normal(size=300)
    if clue == "'subject'":
        frame["subject"] = subject
    assert f"rows with the same {clue} have similar residuals" in notes(frame, y)


def test_slopes_that_differ_by_group(rng):
    X, signal, noise = linear(rng, n=400, d=4)
    clinic = np.arange(400) % 10
    frame, y = pd.DataFrame(X).assign(clinic=clinic), signal + rng.normal(size=10)[clinic] + noise
    assert notes(frame, y, random="clinic") == ""
    found = notes(frame, y + 0.6 * rng.normal(size=10)[clinic] * X[:, 2], random="clinic")
    assert "the slope of '2' differs between the levels of 'clinic'" in found


def test_rows_that_are_sorted_by_the_response_within_groups_are_independent(rng):
    X, signal, noise = linear(rng, d=2)
    frame = pd.DataFrame(X).assign(f=rng.choice([*"abcd"], 200), g=rng.choice([*"uv"], 200))
    frame["y"] = signal / 4 + noise
    assert notes(frame.sort_values(["f", "y"]), "y") == ""
    assert notes(frame.sort_values(["g", "f", "y"], ascending=False), "y") == ""
    floored = frame.assign(y=frame.y.clip(lower=5.5))
    floor_first = floored.sort_values("y", key=lambda y: y > 5.5)
    assert notes(floor_first, "y", family="tobit") == ""


def test_a_heap_hides_no_curve_and_no_remedy_leads_back(rng):
    X = pd.DataFrame(rng.normal(size=(500, 3)), columns=[*"abc"])
    y = (2 * X.a + X.b**2 + rng.standard_t(2.5, 500)).clip(upper=5)
    found = notes(X, y)
    assert "--family tobit" in found and "a curve in 'b'" in found and "student" not in found
    found = notes(X, y, family="tobit")
    assert "heavy-tailed" in found and "student" not in found and "heaped" not in found


def test_a_transform_is_offered_once_and_only_if_it_helps(rng):
    x, noise = rng.uniform(-1, 1, 500), rng.normal(size=500)
    frame = pd.DataFrame({"x": x, "y": 3 + 0.5 * x + 0.15 * np.exp(-0.8 * x) * noise})
    found = notes(frame, "y")
    assert "fan out" in found and "--formula" not in found
    frame["y"] = np.exp(np.exp(1 + 0.8 * x + 0.2 * noise))
    found = notes(frame, None, formula="log(y) ~ x")
    assert "fan out" in found and "log(log" not in found


def test_too_many_zeros_and_a_wrong_link(rng):
    X = rng.normal(size=(1000, 6))
    y = rng.poisson(np.exp(2 + 0.3 * X[:, 0])) * (rng.random(1000) > 0.3)
    assert "too many zeros" in notes(X, y, family="negative_binomial")
    X = rng.normal(size=(3000, 6))
    mislabelled = (X.sum(axis=1) > 0) ^ (rng.random(3000) < 0.15)
    assert "miscalibrated" in notes(X, mislabelled)


def test_pasted_rows_but_not_ties_in_a_coarse_response(rng):
    X, signal, noise = linear(rng)
    rows = [*range(200), 4, 9]
    found = notes(X[rows], (signal + noise)[rows])
    assert "2 rows repeat an earlier one (row 200 = row 4, row 201 = row 9)" in found
    X = rng.integers(0, 2, (300, 3))
    assert notes(X, np.round(50 + 20 * X[:, 0] + 2 * rng.normal(size=300))) == ""


def test_a_binary_response_and_a_small_count(rng):
    X, _, noise = linear(rng)
    found = notes(X, 1 * (X[:, 0] + noise > 0))
    assert "is binary (0/1)" in found and "--family binomial" in found
    assert "is a small count" in notes(X, rng.poisson(np.exp(X[:, 0] / 2)))
    assert "heaped at its minimum" in notes(X, np.maximum(noise - 0.5, 0))
    assert "is 0 in" in notes(X, noise * (X[:, 0] > 0))
    assert notes(X, rng.poisson(100 + 10 * X[:, 0])) == ""


@pytest.mark.parametrize("d", [35, 200])
@pytest.mark.parametrize(("cause", "dimensions"), [("residualised", 27), ("pasted", 27)])
def test_rows_that_span_fewer_dimensions(rng, d, cause, dimensions):
    X, signal, noise = linear(rng, 40, d)
    data = np.column_stack([X, signal + noise])
    if cause == "pasted":
        data = data[[*range(28), *range(12)]]
    else:
        covariates = np.column_stack([np.ones(40), rng.normal(size=(40, 12))])
        data = (data - covariates @ np.linalg.lstsq(covariates, data)[0]).round(4)
    fit = ss.fit(data[:, :-1], data[:, -1], draws=1000, seed=0)
    assert f"span only {dimensions} dimensions" in fit.notes[0]
    assert ("12 rows repeat" in fit.notes[0]) == (cause == "pasted")
    assert 0.6 < fit.sigma.mean() < 1.6
    assert fit.pip["x0"] > 0.95
    with pytest.raises(ValueError, match=r"dimensions.*the student family cannot allow for"):
        ss.fit(data[:, :-1], data[:, -1], family="student")


def test_smooth_spectra_and_true_replicates_keep_every_observation(rng):
    bands = np.exp(-((np.linspace(0, 1, 120) - rng.random((60, 1))) ** 2) / 0.01)
    X = rng.normal(size=(50, 60)) @ bands
    assert "span" not in notes(X, X[:, 10] + 0.01 * rng.normal(size=50))
    X = np.repeat(rng.normal(size=(25, 80)), 2, axis=0)
    assert "span" not in notes(X, 2 * X[:, 0] + rng.normal(size=50))


def test_the_cross_validated_r_squared_is_that_of_refitting(rng):
    X, signal, noise = linear(rng, n=50, d=15)
    y = signal + 0.5 * X[:, 2:6].sum(axis=1) + 1.5 * noise
    fit = ss.fit(X, y, seed=0)
    left_out = [
        ss.fit(np.delete(X, i, 0), np.delete(y, i), **SHORT).predict(X[[i]])["mean"][0]
        for i in range(50)
    ]
    inside, outside = (
        1 - np.mean((y - p) ** 2) / y.var() for p in (fit.predict(X)["mean"], left_out)
    )
    assert fit.goodness.r_squared == pytest.approx(inside)
    assert abs(fit.goodness.r_squared_cv - outside) < (inside - outside) / 4


@pytest.mark.parametrize("kind", ["binomial", "student", "weighted"])
def test_so_it_is_for_the_other_models(rng, kind):
    X, weights = rng.normal(size=(60, 8)), np.ones(60)
    signal, options = X[:, 0] + 0.5 * X[:, 1:5].sum(axis=1), lambda rows: {"family": kind}
    if kind == "binomial":
        y = 1.0 * (1.5 * signal + rng.logistic(size=60) > 0)
    elif kind == "student":
        y = signal + rng.standard_t(8, 60)
    else:
        weights = rng.uniform(0.2, 2, 60)
        y, options = (
            signal + rng.normal(size=60) / weights**0.5,
            lambda rows: {"weights": weights[rows]},
        )
    fit, left_out = ss.fit(X, y, seed=0, draws=1000, **options(slice(None))), []
    for i in range(60):
        rest = np.arange(60) != i
        left_out.append(
            ss.fit(X[rest], y[rest], **SHORT, **options(rest)).predict(X[[i]])["mean"][0]
        )
    total = weights @ (y - np.average(y, weights=weights)) ** 2
    inside, outside = (
        1 - weights @ (y - p) ** 2 / total for p in (fit.predict(X)["mean"], left_out)
    )
    assert fit.goodness.r_squared == pytest.approx(inside, abs=0.01)
    assert abs(fit.goodness.r_squared_cv - outside) < (inside - outside) / 4


def test_no_cross_validated_figure_where_rows_fit_themselves(rng):
    X = rng.normal(size=(20, 60))
    fit = ss.fit(X, X[:, :12].sum(axis=1) + 0.3 * rng.normal(size=20), q=0.3, **SHORT)
    assert fit.goodness.r_squared_cv is None
    X, signal, noise = linear(rng)
    X[:, 4] = np.arange(200) == 7
    assert ss.fit(X, signal + noise + 30 * X[:, 4], **SHORT).goodness.r_squared_cv is None


def test_a_long_table_keeps_a_thousand_points_and_the_extreme_ones(rng):
    X, signal, noise = linear(rng, n=5000, d=3)
    noise[1234] = 9
    goodness = ss.fit(X, signal + noise, **SHORT).goodness
    assert len(goodness.observed) == 1000
    assert goodness.observed[goodness.normal_scores.argmax()] == signal[1234] + 9


def test_a_counted_row_and_its_copies_do_not_pass_for_a_group(rng):
    X, signal, noise = linear(rng, n=400)
    frame = pd.DataFrame(X).add_prefix("x").assign(age=rng.integers(20, 90, 400))
    counts = rng.integers(2, 5, 400)
    assert "similar residuals" not in notes(frame, signal + noise, frequency=counts)
    subject = np.arange(400) // 2
    frame["subject"] = [f"s{k}" for k in subject]
    found = notes(frame, signal + noise + rng.normal(size=200)[subject], frequency=counts)
    assert "the same 'subject'" in found and "row 0 and row 1 are two" in found

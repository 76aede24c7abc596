"""`fit` and `predict` on arrays of any type and on sparse matrices."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import spikeslab as ss

SHORT = {"draws": 1500, "burn_in": 300, "seed": 0, "threads": 1}
FORMS = {
    **{name: lambda X, t=name: X.astype(t) for name in ("uint8", "int64", "float16", ">f4")},
    "by columns": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "list": lambda X: X.tolist(),
    "csr matrix": sparse.csr_matrix,
    "coo array": lambda X: sparse.coo_array(X.astype(np.float32)),
}


def genotypes(n, d):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, (n, d), dtype=np.int8)
    X[:, 2] = 1
    return X, 1.5 * X[:, 0] - 1.5 * X[:, 5] + 2 * X[:, 1] + rng.normal(size=n)


def fitted(X, y, **options):
    with pytest.warns(ss.DataWarning, match="left out 'x2': constant"):
        return ss.fit(X, y, **SHORT | options)


@pytest.fixture(scope="module", params=[(100, 8), (60, 90)], ids=["tall", "wide"])
def problem(request):
    X, y = genotypes(*request.param)
    frame = pd.DataFrame(X.astype(float)).add_prefix("x")
    return X, y, frame, fitted(frame.assign(y=y), "y", always="x1", drop="x3")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_fit_of_the_frame(problem, form):
    X, y, frame, expected = problem
    fit = fitted(FORMS[form](X), y, always=[1], drop="x3")
    assert fit.terms == expected.terms
    np.testing.assert_allclose([fit.centres, fit.units], [expected.centres, expected.units])
    np.testing.assert_allclose(fit.pip, expected.pip, atol=0.06)
    np.testing.assert_allclose(fit.coefficients, expected.coefficients, atol=0.03)
    np.testing.assert_allclose(fit.predict(FORMS[form](X)), fit.predict(frame), atol=1e-9)


def test_a_saved_fit_predicts_from_a_matrix(problem, tmp_path):
    X, y, _, named = problem
    fit = fitted(X > 0, y)
    fit.save(tmp_path / "fit")
    loaded = ss.load_fit(tmp_path / "fit")
    assert loaded.sampling["sampler"] == fit.sampling["sampler"] != ""
    pd.testing.assert_frame_equal(loaded.predict(X > 0), fit.predict(X > 0), check_exact=True)
    with pytest.raises(ValueError, match=f"X has 3 columns and the fit had {X.shape[1]}"):
        loaded.predict(X[:, :3])
    with pytest.raises(TypeError, match="finds its columns by name"):
        named.predict(X)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(("missing", "rows"), [("drop", 58), ("impute", 59)])
def test_gaps_leave_the_users_matrix_as_it_was(form, missing, rows):
    X, y = genotypes(60, 90)
    X = X.astype(np.float32)
    X[7, 0] = y[9] = np.nan
    given = form(X)
    with pytest.warns(ss.DataWarning):
        fit = ss.fit(given, y, missing=missing, **SHORT)
        predicted = fit.predict(given)["mean"]
    assert (fit.rows, fit.pip["x0"]) == (rows, 1)
    assert fit.centres[0] == pytest.approx(np.delete(X[:, 0], [7, 9]).mean())
    assert list(predicted.index[predicted.isna()]) == [7] * (missing == "drop")
    assert np.isnan(given[7, 0])


@pytest.mark.parametrize(("unit", "offset"), [(1e170, 0), (1e-170, 0), (1, 1e12)])
def test_units_and_offsets_change_nothing_in_a_wide_matrix(unit, offset):
    X, y = genotypes(60, 90)
    changed = X.astype(float)
    changed[:, 0] = changed[:, 0] * unit + offset
    plain, other = fitted(X, y), fitted(changed, y)
    np.testing.assert_allclose(other.pip, plain.pip, atol=0.06)
    np.testing.assert_allclose(other.predict(changed), plain.predict(X), atol=0.1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("form", ["int8", "sparse"])
@pytest.mark.parametrize("model", ["plain", "weighted student"])
@pytest.mark.slow
def test_a_large_matrix_is_never_widened(form, model):
    n, d = 1200, 40_000
    if form == "int8":
        X, y = genotypes(n, d)
    else:
        X = sparse.random_array((n, d), density=0.02, format="csr", dtype=np.float32, rng=0)
        # Under Student's noise, a far larger effect in these few rows could pass for outliers.
        y = 4 * X[:, [0]].toarray()[:, 0] + np.random.default_rng(0).normal(size=n)
    options = {} if model == "plain" else {"family": "student", "weights": np.arange(n) % 3 + 2}
    ss.fit(X[:, :2000], y, **SHORT | {"draws": 20}, **options)  # compiles
    tracemalloc.start()
    try:
        fit = ss.fit(X, y, **SHORT | {"draws": 100, "burn_in": 300, "chains": 1}, **options)
        fit.predict(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fit.pip["x0"] > 0.9
    assert peak < 4 * n * d  # a float32 copy


def test_labels_in_another_order():
    X, y = genotypes(40, 6)
    frame, series = pd.DataFrame(X).drop(columns=2), pd.Series(y)
    assert not ss.fit(frame, series, **SHORT).notes
    with pytest.warns(ss.DataWarning, match="same row labels in different orders"):
        ss.fit(frame, series[::-1], **SHORT)


@pytest.mark.parametrize(
    ("X", "y", "options", "error", "message"),
    [
        (np.eye(4), [1, 2, 3], {}, ValueError, "X has 4 rows and y has 3 values"),
        (np.eye(4), "y", {}, TypeError, "a value for each row"),
        (np.eye(4), np.eye(4), {}, ValueError, "one value for each row"),
        (np.eye(4), list("abcd"), {}, TypeError, "must be numeric"),
        (np.eye(4), [1, 2, np.inf, 4], {}, ValueError, r"y\[2\] is infinite"),
        (np.ones(4), range(4), {}, ValueError, "2 axes"),
        (np.eye(4) * 1j, range(4), {}, TypeError, "real numbers"),
        (np.diag([1, np.inf, 1, 1]), range(4), {}, ValueError, "'x1', row 1: .* infinite"),
        (np.ma.masked_equal(np.eye(4), 1), range(4), {}, ValueError, "masked"),
        (np.eye(4), range(4), {"always": [4]}, ValueError, "always: X has no column '4'"),
        (np.eye(4), range(4), {"factors": "x0"}, ValueError, "need a data frame"),
        (np.eye(4), range(4), {"missing": "fill"}, ValueError, "one of drop, impute"),
    ],
)
def test_bad_input(X, y, options, error, message):
    with pytest.raises(error, match=message):
        ss.fit(X, y, **options)

"""Fits that earlier versions saved open, and predict what those versions predicted.

Commit 434bb20 wrote format_3/, and release f31f4c0 wrote format_4/. Beside each fit is its
prediction for new_rows.csv. The pages are left out. Never regenerate these files.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss

pytestmark = pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
FAMILIES = ["gaussian", "student", "binomial"]
# "nested" and "curves" have products whose columns the same formulas would not give today.
SAVED = [f"format_3/{name}" for name in FAMILIES] + [
    f"format_4/{name}"
    for name in (*FAMILIES, "negative_binomial", "tobit", "groups", "nested", "curves")
]


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_fit_keeps_its_terms_and_its_predictions(name, tmp_path):
    folder = Path(__file__).parent / name
    fit, new = ss.load_fit(folder), folder.parent / "new_rows.csv"
    stored = pd.read_csv(folder / "summary.csv", index_col="term")
    pd.testing.assert_frame_equal(fit.summary().iloc[:, :6], stored.iloc[:, :6])
    if (effects := folder / "random_effects.csv").exists():
        np.testing.assert_allclose(fit.random_effects()["mean"], pd.read_csv(effects)["mean"])
    predicted, expected = fit.predict(new), pd.read_csv(folder.with_suffix(".csv"))
    np.testing.assert_allclose(predicted["mean"], expected["mean"], rtol=1e-10)
    np.testing.assert_allclose(predicted, expected, rtol=0, atol=2e-5)  # the ends are solved for

    if name.endswith(("groups", "curves", "3/gaussian")):
        fit.save(tmp_path / "again")
        again = ss.load_fit(tmp_path / "again").predict(new)
        pd.testing.assert_frame_equal(again, predicted, check_exact=True)

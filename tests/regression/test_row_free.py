"""A fit can be drawn from a problem that has no rows, as that of summary statistics is."""

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.regression.drawing import draw
from spikeslab.regression.encoding import Encoding, Variable
from spikeslab.regression.output.folder import save_fit
from spikeslab.regression.output.terminal import short_table
from spikeslab.regression.prior_choices import PriorChoices
from spikeslab.regression.reduced import Reduced
from spikeslab.sampling import make_plan


def test_it_saves_and_loads_without_an_intercept_and_refuses_to_predict(tmp_path):
    reduced = Reduced(
        design=Design(10 * np.eye(3, 2)),
        y=np.array([6.0, 0.0, 8.0]),
        observations=100,
        response="y",
        rows=101,
        encoding=Encoding((Variable("a"), Variable("b"))),
        centres=np.zeros(2),
        scales=np.ones(2),
    )
    plan = make_plan(draws=500, burn_in=100, chains=2, seed=0)
    fit = draw(reduced, PriorChoices.checked().completed(reduced), plan)
    printed = short_table(fit, save_fit(fit, tmp_path / "fit"))
    loaded = ss.load_fit(tmp_path / "fit")
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert (loaded.source, list(loaded.summary().index)) == ("summary", ["a", "b"])
    for text in (printed, (tmp_path / "fit/report.html").read_text(encoding="utf-8")):
        assert "summary statistics of 101 rows" in text.lower()
        assert "Intercept" not in text and "R²" not in text
    with pytest.raises(ValueError, match=r"predict needs .* summary statistics"):
        loaded.predict({"a": 0, "b": 0})

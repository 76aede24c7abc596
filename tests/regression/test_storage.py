"""The saved folder and its page."""

import csv
import errno
import json
import os
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.cli import main

FORMAT_1 = Path(__file__).parent / "format_1"
AWKWARD = ["<script>alert(1)</script>", '=HYPERLINK("x")', "@é;=1", "-2+3", "{{ 7 * 7 }}"]


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(40, 5)), columns=AWKWARD)
    frame["g"] = ["<img src=x>", "<b>"] * 20
    frame["</title>y"] = frame.iloc[:, 0] + rng.normal(size=40)
    return frame


@pytest.fixture(scope="module")
def fit(frame):
    return ss.fit(frame, "</title>y", always="g", q=0.3, draws=1000, seed=0)


@pytest.fixture
def folder(fit, tmp_path):
    fit.save(tmp_path / "fit")
    return tmp_path / "fit"


def assert_same(loaded, fit, frame):
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary(), check_exact=True)
    pd.testing.assert_frame_equal(loaded.predict(frame), fit.predict(frame), check_exact=True)
    pd.testing.assert_frame_equal(loaded.credible_sets(0.6, 0), fit.credible_sets(0.6, 0))
    np.testing.assert_equal(vars(loaded.goodness), vars(fit.goodness))
    np.testing.assert_equal(vars(loaded.correlations), vars(fit.correlations))
    for name in ("encoding", "priors", "sampling", "groups", "notes", "feasibility_margin"):
        assert getattr(loaded, name) == getattr(fit, name)
    for name in ("source", "family", "levels", "weighting", "discounted"):
        assert getattr(loaded, name) == getattr(fit, name)
    pd.testing.assert_frame_equal(loaded.parameters(), fit.parameters(), check_exact=True)


def test_round_trip(fit, frame, folder):
    names = {path.name for path in folder.iterdir()}
    assert names == {"fit.json", "summary.csv", "draws.nc", "report.html", "credible_sets.csv"}
    assert_same(ss.load_fit(folder), fit, frame)


@pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
@pytest.mark.parametrize("model", ["binomial", "student", "odds"])
def test_the_other_models_are_saved_and_claim_no_guarantee(frame, model, tmp_path):
    y, options = frame["</title>y"], {"family": model}
    if model == "binomial":
        y, shown = (
            np.where(y > 0, "<u>", "<s>"),
            ["= <u> counts as 1", "Odds ratios", "Calibration"],
        )
    elif model == "student":
        y, shown = (
            y.mask(y.index == 7, -999),
            ["Discounted rows", "row <u>7", "<u>w", "quantile of t"],
        )
        frame, options["weights"] = frame.assign(**{"<u>w": np.arange(40) + 20}), "<u>w"
    else:
        options, shown = {"prior_odds": {AWKWARD[0]: 4}}, ["prior odds × 4"]
    frame = frame.assign(**{"</title>y": y}).rename(index="<u>{}".format)
    fit = ss.fit(frame, "</title>y", always="g", draws=1000, seed=0, **options)
    fit.save(tmp_path / "fit")
    assert_same(ss.load_fit(tmp_path / "fit"), fit, frame)
    page = Page(tmp_path / "fit" / "report.html")
    assert not page.tags & {"script", "img", "u", "s"}
    assert [text for text in shown if text not in page.text] == []
    assert fit.feasible is None and "Montanari" not in page.text and "provably" not in page.text


def test_a_wide_fit_is_stored_sparsely(fit, frame, tmp_path, monkeypatch):
    monkeypatch.setattr("spikeslab.regression.record._DENSE_CELLS", 2 * fit.sigma.size)
    fit.save(tmp_path / "fit")
    loaded = ss.load_fit(tmp_path / "fit")
    assert_same(loaded, fit, frame)
    assert loaded.dense_draws()[0] == [AWKWARD[0], "g[<img src=x>]"]
    assert loaded.dense_draws([AWKWARD[3]])[1]["beta"].shape == (4, 1000, 1)


def test_arviz_opens_the_draws(fit, folder):
    import arviz

    for data in (arviz.from_netcdf(folder / "draws.nc"), fit.to_arviz()):
        beta = data.posterior["beta"]
        assert beta.dims == ("chain", "draw", "term")
        assert list(beta["term"].values) == fit.terms
        np.testing.assert_allclose(beta.mean(["chain", "draw"]), fit.summary()["mean"][:-1])
        assert float(arviz.rhat(data, var_names=["sigma"])["sigma"]) < 1.02


@pytest.mark.parametrize("name", ["dense", "sparse"])
def test_folders_in_format_1_still_open(name, tmp_path):
    """Version 0.1.0 wrote these folders (their pages are left out). Never regenerate them."""
    fit = ss.load_fit(FORMAT_1 / name)
    stored = pd.read_csv(FORMAT_1 / name / "summary.csv", index_col="term")
    pd.testing.assert_frame_equal(fit.summary().iloc[:, :6], stored.iloc[:, :6])
    new = pd.read_csv(FORMAT_1 / "predictions.csv")
    predicted, ends = fit.predict(new), ["lower", "upper"]
    np.testing.assert_allclose(predicted["mean"], new["mean"], rtol=1e-12)
    # The ends are solved for: to 1e-6 σ by that version, and to 3e-6 σ by this one.
    np.testing.assert_allclose(predicted[ends], new[ends], rtol=0, atol=4e-6 * fit.sigma.mean())
    with pytest.raises(ValueError, match="format 1 lacks; fit the data again"):
        fit.credible_sets()
    fit.save(tmp_path / "again")
    again = ss.load_fit(tmp_path / "again")
    assert again.encoding == fit.encoding
    pd.testing.assert_frame_equal(again.predict(new), fit.predict(new), check_exact=True)


def test_names_stay_text_in_a_spreadsheet(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        terms = [row["term"] for row in csv.DictReader(file)]
    assert terms[:5] == [AWKWARD[0], *("'" + name for name in AWKWARD[1:4]), AWKWARD[4]]


def test_credible_sets_are_saved_a_term_to_a_row(frame, tmp_path):
    frame = frame.assign(**{"=twin": frame.iloc[:, 0] + 0.01 * frame.iloc[:, 1]})
    fit = ss.fit(frame, "</title>y", drop=AWKWARD[1], draws=1000, seed=0)
    fit.save(tmp_path / "fit")
    saved = pd.read_csv(tmp_path / "fit" / "credible_sets.csv")
    assert list(saved) == ["set", "term", "pip", "probability", "purity"]
    assert set(saved["term"][saved["set"] == 1]) == {AWKWARD[0], "'=twin"}
    assert saved["probability"][0] == fit.credible_sets()["probability"][0]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(dict(attrs))

    def handle_data(self, data):
        self.text += data


def test_the_page_is_complete_self_contained_and_keeps_names_as_text(fit, folder):
    page = Page(folder / "report.html")
    assert not page.tags & {"script", "img", "link"}
    assert not page.attributes & {"src", "href"}
    sections = ["Model size", "Most probable models", "Groups of correlated", "Convergence"]
    sections += ["Credible sets", "How well the model fits", "What this page holds of your rows"]
    facts = [f"{pip:.3f}" for pip in fit.pip[:5]]
    facts += [f"{fit.goodness.r_squared:.3f}", f"{fit.goodness.r_squared_cv:.3f}"]
    facts.append(f"{'inside' if fit.feasible else 'outside'} the feasible region")
    for text in (*fit.terms, fit.response, *sections, *facts):
        assert text in page.text


@pytest.mark.parametrize("step", ["spikeslab.regression.output.page.render", "pathlib.Path.rename"])
def test_a_failed_save_leaves_the_old_folder_whole(fit, folder, monkeypatch, step):
    (folder / "report.html").write_text("the old page")

    def fail(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(step, fail)
        fit.save(folder)
    assert list(folder.parent.iterdir()) == [folder]
    assert len(list(folder.iterdir())) == 5
    assert (folder / "report.html").read_text() == "the old page"
    fit.save(folder)
    assert list(folder.parent.iterdir()) == [folder]
    assert (folder / "report.html").read_text(encoding="utf-8") != "the old page"


def test_a_mount_point_under_a_read_only_parent_is_saved_to(fit, frame, folder, monkeypatch):
    def guarded(call):
        def inside_only(*paths):
            if any(isinstance(p, str | Path) and folder not in Path(p).parents for p in paths):
                raise OSError(errno.EBUSY, "Device or resource busy")
            return call(*paths)

        return inside_only

    for name in ("rename", "replace", "mkdir"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    (folder / "summary.csv").unlink()
    fit.save(folder)
    assert (folder / "summary.csv").exists()
    assert_same(ss.load_fit(folder), fit, frame)


def test_a_destination_that_cannot_work_is_refused_before_sampling(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("spikeslab.regression.api.fit", lambda *_, **__: 1 / 0)
    out = tmp_path / "new" / ("x" * 300)
    assert main(["fit", "any.csv", "--response", "y", "--out", str(out)]) == 1
    assert "cannot be written (File name too long)" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_saving_never_removes_a_users_files(fit, folder, tmp_path):
    (folder / "mine.txt").write_text("keep")
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "summary.csv").write_text("keep")
    for target in (folder, folder / "mine.txt", tmp_path / "other"):
        with pytest.raises(FileExistsError):
            fit.save(target)
    assert (folder / "mine.txt").read_text() == "keep"


def test_folders_that_cannot_be_opened(folder):
    with pytest.raises(FileNotFoundError, match="not a saved fit"):
        ss.load_fit(folder.parent)
    (folder / "draws.nc").write_bytes(b"cut short")
    with pytest.raises(ValueError, match="damaged"):
        ss.load_fit(folder)
    (folder / "fit.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        ss.load_fit(folder)

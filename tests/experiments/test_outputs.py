import json
import re
import shutil

import numpy as np
import pytest
from experiments.studies import ROOT, run, small, study
from matplotlib.text import Text

from spikeslab.experiments.judging.comparisons import (
    against_reference,
    beside_r,
    counted_against_expected,
)
from spikeslab.experiments.judging.evaluation import evaluate
from spikeslab.experiments.publish import publish
from spikeslab.experiments.running.provenance import provenance
from spikeslab.experiments.table_files import read_table, write_table
from spikeslab.experiments.theory.traces import extremes
from spikeslab.plots import coverage, headline, overview, style
from spikeslab.plots.catalog import catalog, reported as drawn_unasked
from spikeslab.plots.report import write_report
from spikeslab.samplers.mala import MALA

pytestmark = pytest.mark.slow


def words(drawn):
    return {text.get_text() for text in drawn[0].findobj(Text)}


def test_bars_show_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(MALA, "run", lambda *arguments: 1 / 0)
    changes = {"slab": "gaussian", "rho": 0, "methods": ["prior", "gibbs", "r_wbb", "mala"]}
    sizes = {"replicates": 4, "draws": 100, "burn_in": 10, "limits": {"gibbs": {"replicates": 2}}}
    tables = run(study(sizes, run=["outside"], experiments={"outside": changes}), tmp_path)
    assert "4 of 4 failed" in words(coverage.draw(tables._asdict(), {"outside": "Outside"}))
    companion = words(coverage.draw(tables._asdict(), {"outside": "Outside"}, companion=True))
    assert {"not run", "Gibbs (2 × 100)", "Prior draws"} <= companion
    assert "no width" not in style.remarks(tables.coverage)
    tables.coverage.loc[tables.coverage["method"] == "gibbs", "width"] = 0.0
    assert "of Gibbs have no width" in style.remarks(tables.coverage)


def test_the_paper_s_figure_has_its_own_methods_and_says_how_they_differ_from_r(tmp_path):
    sizes = {"replicates": 1, "draws": 20, "burn_in": 10, "skip": ["r_*", "pymc*", "adaptive"]}
    changes = {"outside": {"slab": "gaussian", "rho": 0}}
    tables = run(study(sizes, run=["outside"], experiments=changes), tmp_path)._asdict()
    own, rest = (coverage.draw(tables, {"outside": ""}, companion) for companion in (False, True))
    assert [text.get_text() for text in own[0].axes[0].get_yticklabels()] == [
        *("MALA", "HMC", "PyMC, NUTS"),
        *("SSVS†", "WBB†, fixed weight", "WBB†, random weight", "BB-SSL†"),
    ]
    assert "does not centre" in own[0].get_supxlabel()
    assert {"SSVS, sweep unlike R's", "BB-SSL, search unlike R's", "SSVS in R"} <= words(rest)
    assert len(own[1]) + len(rest[1]) == len(tables["coverage"])
    zero, *inner, one = (
        own[0].axes[0].xaxis.get_transform().transform([0, 0.8, 0.86, 0.93, 0.95, 1])
    )
    assert own[0].axes[0].get_xlim() == (0, 1)
    assert np.diff(inner).min() > (one - zero) / 16


def test_the_paper_s_report_leaves_out_the_figures_that_are_on_request_and_no_user_s():
    paper = study()
    assert len(drawn_unasked(paper)) == 22 and "overview" in catalog(paper)
    assert sum(plot.section == "paper" for plot in drawn_unasked(paper).values()) == 10
    assert "sweep_lambda0_1" in drawn_unasked(study(run=["lambda0_1"]))


def test_a_drawn_trace_keeps_every_excursion():
    path = np.zeros(1003)
    path[[17, 530, 1001]] = 5, -4, 3
    assert {17, 530, 1001} <= set(extremes(path, 20))


def test_the_overview_plots_what_ran_and_names_what_did_not(tmp_path):
    methods = ["prior", "mala", {"method": "gibbs", "assumed_slab": ["right", "wrong"]}]
    changes = {"slab": "gaussian", "rho": [0, 0.5], "methods": methods}
    sizes = {"replicates": 4, "draws": 100, "burn_in": 10, "skip": ["mala"]}
    tables = run(study(sizes, run=["outside"], experiments={"outside": changes}), tmp_path)
    figure, _ = overview.draw(tables._asdict(), {"outside": "Outside"})
    for axes, score in zip(figure.axes, ("expected_coverage", "wasserstein"), strict=True):
        for points, method in zip(axes.containers, ("prior", "gibbs"), strict=True):
            expected = tables.coverage.query(f"method == '{method}' and assumed_slab == slab")
            assert list(points[0].get_ydata()) == list(expected[score])
    assert len(figure.axes[0].patches) == 2  # both cells are shaded as infeasible
    assert "Not run: mala." in figure.get_supxlabel()

    figure, _ = headline.draw(tables._asdict(), ["outside"])
    first_cell = tables.coverage.query("rho == 0 and assumed_slab == slab and replicates > 0")
    for axes, score in zip(figure.axes, ("expected_coverage", "wasserstein"), strict=True):
        assert [points[0].get_xdata()[0] for points in axes.containers] == list(first_cell[score])
    assert "5 rows, 20 predictors: outside the paper's guarantee" in words((figure,))
    assert "Not run: mala." in figure.get_supxlabel()

    nothing = {"coverage": tables.coverage.query("method == 'mala'")}
    headline.draw(nothing, ["outside"])[0].savefig(tmp_path / "empty.png")
    figure, _ = overview.draw(nothing, {"outside": "Outside"})
    figure.savefig(tmp_path / "empty.png")
    assert figure.get_supxlabel().startswith("no replicates")


@pytest.mark.parametrize(
    ("methods", "grid"),
    [
        (["prior"], {}),
        (["r_wbb"], {"n": [5, 8]}),
        (["prior", {"method": "mala", "step_size": [0.01, 0.2]}], {}),
        (["prior", "r_wbb"], {"n": None, "sigma": None, "delta": [1, 2], "sigma0": [0.1, 9]}),
        (["prior"], {"design": ["student", "rademacher"], "plot": ["wasserstein"]}),
    ],
    ids=["nothing swept", "nothing run", "an option", "the plane", "designs"],
)
def test_any_sweep_gets_its_plot(tmp_path, methods, grid):
    built = small(methods, grid | {"title": r"$\costs$"}, replicates=1)
    write_table(run(built, tmp_path).coverage, tmp_path / "coverage.csv")
    files = {kind: tmp_path / f"sweep.{kind}" for kind in ("png", "csv")}
    catalog(built)["sweep_mine"].save(
        {"coverage": read_table(tmp_path / "coverage.csv")}, tmp_path / "sweep"
    )
    assert files["png"].read_bytes().startswith(b"\x89PNG")
    assert len(read_table(files["csv"])) == len(built.rows)


def reported(built, folder):
    """Run a study, and return the tables that its report needs."""
    tables = run(built, folder)._asdict()
    tables |= evaluate(tables)._asdict()
    tables["measures"] = counted_against_expected(tables["coverage"], tables["replicates"])
    tables["r_package"] = beside_r(tables["coverage"], tables["replicates"])
    tables["against_reference"] = against_reference(tables["coverage"], None)
    return tables


def test_the_comparison_with_r_has_a_heading_for_each_length_of_chain(tmp_path):
    built = small(["ssvs", "r_ssvs"], {"thin": [1, 4]})
    (tmp_path / "blank.png").touch()
    pictures = [tmp_path / "blank.png"] * len(catalog(built))
    outputs = {name: tmp_path / name for name in ("html", "provenance", "tally")}
    write_report(built, reported(built, tmp_path), pictures, provenance(built, ROOT, {}), **outputs)
    page = outputs["html"].read_text(encoding="utf-8")
    assert re.findall(r'<th colspan="10">mine: .*(g = \d)</th>', page) == ["g = 1", "g = 4"]


def test_the_report_keeps_text_as_text_and_can_be_published(tmp_path):
    built = small(grid={"title": "<b>mine</b>"})
    results, figures = tmp_path / "results/paper", tmp_path / "figures/paper"
    tables = reported(built, results)
    for name, table in tables.items():
        write_table(table, results / f"{name}.csv")
    figures.mkdir(parents=True)
    for name in [*catalog(built), "left_over"]:
        for kind in ("png", "pdf", "csv"):
            (figures / f"{name}.{kind}").write_text(name)
    with pytest.raises(ValueError, match="no finished run"):
        publish("paper", tmp_path)

    outputs = {"html": results / "report.html", "provenance": results / "provenance.json"}
    outputs["tally"] = results / "tally.txt"
    pictures = [figures / f"{name}.png" for name in catalog(built)]
    write_report(built, tables, pictures, provenance(built, ROOT, {}), **outputs)
    page = outputs["html"].read_text(encoding="utf-8")
    assert "&lt;b&gt;mine" in page
    assert "<b>mine" not in page
    assert page.index("<img") < page.index("<table")
    assert json.loads(outputs["provenance"].read_bytes())["config"]["replicates"] == 6

    publish("paper", tmp_path)
    assert {path.stem for path in tmp_path.glob("figures/reference/*")} == set(catalog(built))
    assert (tmp_path / "results/reference/report.html").read_text(encoding="utf-8") == page
    assert (tmp_path / "results/reference/measures.csv").exists()  # the verdicts cite it
    assert not (tmp_path / "results/reference/store").exists()

    for folder in (results, figures):
        shutil.copytree(folder, folder.with_name("benchmark"))
    for name in ("benchmark", "paper"):  # neither removes the other
        publish(name, tmp_path)
        assert (tmp_path / "results/reference/benchmark/leaderboard.csv").exists()
        assert (tmp_path / "results/reference/claims.csv").exists()

import json

import pytest
from experiments.studies import ROOT, run, small, study
from matplotlib.text import Text

from spikeslab.experiments.judging.claims import evaluate
from spikeslab.experiments.judging.comparisons import against_reference, beside_r
from spikeslab.experiments.publish import publish
from spikeslab.experiments.running.provenance import provenance
from spikeslab.experiments.table_files import read_table, write_table
from spikeslab.plots import coverage, overview
from spikeslab.plots.catalog import catalog
from spikeslab.plots.report import write_report
from spikeslab.samplers.mala import MALA


def test_bars_show_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(MALA, "run", lambda *arguments: 1 / 0)
    changes = {"slab": "gaussian", "rho": 0, "methods": ["prior", "gibbs", "r_wbb", "mala"]}
    sizes = {"replicates": 4, "draws": 100, "burn_in": 10, "limits": {"gibbs": {"replicates": 2}}}
    tables = run(study(sizes, run=["outside"], experiments={"outside": changes}), tmp_path)
    figure, _ = coverage.draw(tables._asdict(), {"outside": "Outside"})
    words = {text.get_text() for text in figure.findobj(Text)}
    assert {"not run", "4 of 4 failed", "Gibbs (2 × 100)", "Prior draws"} <= words


def test_the_overview_plots_what_ran_and_names_what_did_not(tmp_path):
    methods = ["prior", "ssvs", {"method": "gibbs", "assumed_slab": ["right", "wrong"]}]
    changes = {"slab": "gaussian", "rho": [0, 0.5], "methods": methods}
    sizes = {"replicates": 4, "draws": 100, "burn_in": 10, "skip": ["ssvs"]}
    tables = run(study(sizes, run=["outside"], experiments={"outside": changes}), tmp_path)
    figure, _ = overview.draw(tables._asdict(), {"outside": "Outside"})
    (points,) = figure.axes[0].containers
    expected = tables.coverage.query("method == 'gibbs' and assumed_slab == slab")["coverage"]
    assert list(points[0].get_ydata()) == list(expected)
    assert "Not run: ssvs." in figure.get_supxlabel()

    nothing = {"coverage": tables.coverage.query("method == 'ssvs'")}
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
    ],
    ids=["nothing swept", "nothing run", "an option", "the plane"],
)
def test_any_sweep_gets_its_plot(tmp_path, methods, grid):
    built = small(methods, grid | {"title": r"$\costs$"}, replicates=1)
    write_table(run(built, tmp_path).coverage, tmp_path / "coverage.csv")
    files = {kind: tmp_path / f"sweep.{kind}" for kind in ("png", "pdf", "csv")}
    catalog(built)["sweep_mine"].save([tmp_path / "coverage.csv"], **files)
    assert files["png"].read_bytes().startswith(b"\x89PNG")
    assert len(read_table(files["csv"])) == len(built.rows)


def test_the_report_keeps_text_as_text_and_can_be_published(tmp_path):
    built = small(grid={"title": "<b>mine</b>"})
    results, figures = tmp_path / "results/paper", tmp_path / "figures/paper"
    tables = run(built, results)._asdict()
    tables["claims"], tables["claim_checks"] = evaluate(tables)
    tables["r_package"] = beside_r(tables["coverage"], tables["replicates"])
    tables["against_reference"] = against_reference(tables["coverage"], None)
    for name, table in tables.items():
        write_table(table, results / f"{name}.csv")
    figures.mkdir(parents=True)
    for name in [*catalog(built), "left_over"]:
        for kind in ("png", "pdf", "csv"):
            (figures / f"{name}.{kind}").write_text(name)
    with pytest.raises(ValueError, match="no finished run"):
        publish("paper", tmp_path)

    outputs = {"html": results / "report.html", "provenance": results / "provenance.json"}
    pictures = [figures / f"{name}.png" for name in catalog(built)]
    write_report(built, tables, pictures, provenance(built, ROOT, {}), **outputs)
    page = outputs["html"].read_text(encoding="utf-8")
    assert "&lt;b&gt;mine" in page
    assert "<b>mine" not in page
    assert json.loads(outputs["provenance"].read_bytes())["config"]["replicates"] == 6

    publish("paper", tmp_path)
    assert {path.stem for path in tmp_path.glob("figures/reference/*")} == set(catalog(built))
    assert (tmp_path / "results/reference/report.html").read_text(encoding="utf-8") == page
    assert not (tmp_path / "results/reference/store").exists()

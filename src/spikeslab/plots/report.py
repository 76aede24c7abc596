"""The report: one HTML page that needs no other file."""

import base64
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml
from scipy.special import stdtrit

from spikeslab.atomic import atomic_path
from spikeslab.experiments.definitions import shown_keys
from spikeslab.experiments.judging.evaluation import tally as count_verdicts
from spikeslab.experiments.running.rows import Study
from spikeslab.experiments.scores.catalog import SCORES, STAT, Score, score_named
from spikeslab.plots import names
from spikeslab.plots.catalog import reported


def _number(value: float, digits: int = 3) -> str:
    return "–" if not math.isfinite(value) else f"{value:z,.{digits}f}".replace("-", "−")


def _with_se(value: float, se: float, digits: int = 3) -> str:
    shown = _number(value, digits)
    return f"{shown} ± {_number(se, digits)}" if se > 0 else shown


def _allowed(line: Mapping[str, Any]) -> str:
    low, high = line["allowed_low"], line["allowed_high"]
    if math.isinf(low) and math.isinf(high):
        return "–"
    if math.isinf(low) or math.isinf(high):
        words = f"≤ {high:g}" if math.isinf(low) else f"≥ {low:g}"
    else:
        words = f"{low:g} to {high:g}"
    return words.replace("-", "−")


def _twice(score: Score, columns: Sequence[str]) -> bool:
    """Whether it is a method's statistic that has a labelled column of its own too."""
    plain = score.name.removeprefix(STAT)
    return plain != score.name and plain in columns and bool(SCORES.get(plain, Score()).label)


def _score(row: Mapping[str, Any], score: Score) -> str:
    value = row[score.name]
    digits = 0 if score.logarithmic else 4 if score.name == "expected_coverage" else 3
    return _with_se(value, row.get(score.error_column, math.nan), digits)


def _experiments(study: Study, coverage: pd.DataFrame) -> list[dict[str, Any]]:
    """Each experiment's rows, with its fixed parameters apart from those that it sweeps."""
    sections = []
    for name, spec in study.experiments.items():
        rows = coverage[coverage["experiment"] == name]
        grid = shown_keys(spec)
        swept = [key for key in grid if rows[key].nunique() > 1]
        swept += [key for key in ("n", "d", "thin") if key not in grid and rows[key].nunique() > 1]
        shown = grid if "d" in grid else [*grid, "n", "d"]  # a table sets the last two
        fixed = [names.setting(key, rows[key].iloc[0]) for key in shown if key not in swept]
        cells = [
            ", ".join(names.setting(key, row[key]) for key in swept)
            for row in rows.to_dict("records")
        ]
        records = rows.assign(cell=cells, label=list(map(names.of, rows.itertuples()))).to_dict(
            "records"
        )
        about = {"name": name, "title": spec["title"], "fixed": ", ".join(fixed)}
        measured = [
            key for key in rows if key.removesuffix("_se") == key and rows[key].notna().any()
        ]
        scores = [score_named(key) for key in measured if key in SCORES or key.startswith(STAT)]
        about["scores"] = [score for score in scores if score.label and not _twice(score, measured)]
        sections.append(about | {"rows": records})
    return sections


def _leaderboard(board: pd.DataFrame, coverage: pd.DataFrame) -> list[dict[str, Any]]:
    labels = list(map(names.of, coverage.loc[board["row"]].itertuples()))
    return board.assign(label=labels).to_dict("records")


def _claims(tables: Mapping[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """Each claim with its checks, its open choices and the lines that are part of it."""
    claims = tables["claims"].to_dict("records")
    for claim in claims:
        checks, choices = (
            tables[name][tables[name]["claim"] == claim["claim"]]
            for name in ("claim_checks", "claim_choices")
        )
        claim["lines"] = checks.to_dict("records")
        claim["worst"] = checks.groupby("loop").head(1).set_index("loop").to_dict("index")
        claim["choices"] = {
            name: lines.to_dict("records") for name, lines in choices.groupby("choice", sort=False)
        }
        claim["parts"] = [part for part in claims if part["part_of"] == claim["claim"]]
    return claims


def _agreement(measures: pd.DataFrame) -> dict[str, int]:
    """How many rows have their counted coverage within its 95% interval of the expected."""
    limit = stdtrit(measures["replicates"].astype(int) - 1, 0.975)
    return {"rows": len(measures), "within": int((measures["z"].abs() <= limit).sum())}


def write_report(
    study: Study,
    tables: Mapping[str, pd.DataFrame],
    figures: Sequence[str],
    origin: dict[str, Any],
    *,
    html: str,
    provenance: str,
    tally: str,
) -> None:
    """Write the page, `origin` as JSON and the tally. `figures` are the PNGs of `reported`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spikeslab.plots", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "number": _number,
        "with_se": _with_se,
        "allowed": _allowed,
        "score": _score,
        "label": names.of,
        "dagger": names.dagger,
        "setting": names.setting,
    }
    coverage, reference = tables["coverage"], tables["against_reference"]
    differing = reference[reference["verdict"] == "differs"].assign(variant="")
    images = [base64.b64encode(Path(path).read_bytes()).decode() for path in figures]
    gaps = coverage[coverage["status"] != "ok"].groupby(["method", "status"], as_index=False)
    origin = origin | {"figures": [Path(path).stem for path in figures]}
    origin_text = json.dumps(origin, indent=1, ensure_ascii=False)
    counted = count_verdicts(tables["claims"])
    with names.knowing(study.looks):
        page = environment.get_template("report.html.jinja").render(
            config=study.config,
            claims=_claims(tables),
            most=coverage[["replicates", "draws"]].max(),
            tally=counted,
            agreement=_agreement(tables["measures"]),
            unmixed=int((coverage["unmixed_references"] > 0).sum()),
            tracebacks=tables["failures"].drop_duplicates("method").to_dict("records"),
            gaps=gaps.agg(note=("note", "first"), failed=("failed", "sum")).to_dict("records"),
            figures=list(zip(reported(study).items(), images, strict=True)),
            leaderboard=_leaderboard(tables["leaderboard"], coverage),
            experiments=_experiments(study, coverage),
            beside_r=list(tables["r_package"].itertuples()),
            compared=reference["verdict"].value_counts().to_dict(),
            differing=list(differing.itertuples()),
            origin=origin,
            # Through JSON, so that values shared by two experiments are not written as aliases.
            resolved=yaml.safe_dump(
                json.loads(origin_text)["config"],
                sort_keys=False,
                allow_unicode=True,
                default_flow_style=None,
            ),
        )
    for path, text in ((provenance, origin_text), (tally, counted), (html, page)):
        with atomic_path(path) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")

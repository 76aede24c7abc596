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

from spikeslab.atomic import atomic_path
from spikeslab.experiments.running.rows import GRID_KEYS, Study
from spikeslab.plots import names
from spikeslab.plots.catalog import catalog


def _number(value: float, digits: int = 3) -> str:
    return "–" if not math.isfinite(value) else f"{value:,.{digits}f}".replace("-", "−")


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


def _experiments(study: Study, coverage: pd.DataFrame) -> list[dict[str, Any]]:
    """Each experiment's rows, with its fixed parameters apart from those that it sweeps."""
    sections = []
    for name, spec in study.experiments.items():
        rows = coverage[coverage["experiment"] == name]
        grid = [key for key in GRID_KEYS if key in spec]
        swept = [key for key in grid if rows[key].nunique() > 1]
        fixed = [names.setting(key, rows[key].iloc[0]) for key in grid if key not in swept]
        records = rows.to_dict("records")
        for row in records:
            row["cell"] = ", ".join(names.setting(key, row[key]) for key in swept)
        about = {"name": name, "title": spec["title"], "fixed": ", ".join(fixed)}
        sections.append(about | {"mixing": spec["mixing"], "rows": records})
    return sections


def write_report(
    study: Study,
    tables: Mapping[str, pd.DataFrame],
    figures: Sequence[str],
    origin: dict[str, Any],
    *,
    html: str,
    provenance: str,
) -> None:
    """Write the page, and `origin` as JSON. `figures` are PNG files in the catalog's order."""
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
        "label": names.label,
        "setting": names.setting,
    }
    coverage, reference = tables["coverage"], tables["against_reference"]
    images = [base64.b64encode(Path(path).read_bytes()).decode() for path in figures]
    gaps = coverage[coverage["status"] != "ok"].groupby(["method", "status"], as_index=False)
    origin = origin | {"figures": [Path(path).stem for path in figures]}
    origin_text = json.dumps(origin, indent=1, ensure_ascii=False)
    page = environment.get_template("report.html.jinja").render(
        config=study.config,
        claims=tables["claims"].to_dict("records"),
        checks={
            name: of.to_dict("records") for name, of in tables["claim_checks"].groupby("claim")
        },
        gaps=gaps.agg(note=("note", "first"), failed=("failed", "sum")).to_dict("records"),
        figures=list(zip(catalog(study).values(), images, strict=True)),
        experiments=_experiments(study, coverage),
        beside_r=tables["r_package"].to_dict("records"),
        compared=reference["verdict"].value_counts().to_dict(),
        differing=reference[reference["verdict"] == "differs"].to_dict("records"),
        origin=origin,
        # Through JSON, so that values shared by two experiments are not written as aliases.
        resolved=yaml.safe_dump(
            json.loads(origin_text)["config"],
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        ),
    )
    for path, text in ((provenance, origin_text), (html, page)):
        with atomic_path(path) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")

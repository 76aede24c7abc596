"""The saved folder: JSON, CSV, netCDF and HTML, written whole or not at all."""

import csv
import json
import shutil
import uuid
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from spikeslab import __version__
from spikeslab.regression.encoding import Encoding, Variable
from spikeslab.regression.output import page
from spikeslab.regression.priors import Priors
from spikeslab.regression.result import Fit
from spikeslab.regression.structure import Group
from spikeslab.tables.messages import named

FORMAT_VERSION = 1
MANIFEST, SUMMARY, DRAWS, REPORT = "fit.json", "summary.csv", "draws.nc", "report.html"
# File browsers leave these in any folder they show.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
_FORMAT = "spikeslab-fit"
_TRACES = ("baseline", "sigma", "q", "slab_sd")


def check_destination(folder: str | Path) -> Path:
    """The real path of `folder`, if saving there would replace nothing but an earlier fit."""
    target = Path(folder).resolve()
    if target == Path.cwd():
        raise FileExistsError(f"{folder} is the current folder; a fit needs a folder of its own")
    if not (nearest := next(p for p in (target, *target.parents) if p.exists())).is_dir():
        raise FileExistsError(f"{nearest} is a file; a fit is saved as a folder")
    present = {path.name for path in target.glob("*")}.difference(_LITTER)
    ours = {MANIFEST, SUMMARY, DRAWS, REPORT} if _holds_a_fit(target) else set()
    if others := sorted(present - ours):
        raise FileExistsError(
            f"{folder} holds {named(others, 3)}, which saving would remove; choose another folder"
        )
    return target


def _holds_a_fit(folder: Path) -> bool:
    manifest = folder / MANIFEST
    return manifest.is_file() and f'"{_FORMAT}"'.encode() in manifest.read_bytes()


def save_fit(fit: Fit, folder: str | Path) -> pd.DataFrame:
    """Build the folder beside its destination, then move it into place. Returns the summary."""
    target = check_destination(folder)
    token = uuid.uuid4().hex[:8]
    new, old = (target.with_name(f".{target.name}.{token}.{age}") for age in ("new", "old"))
    summary = fit.summary()
    try:
        new.mkdir(parents=True)
        _write_summary(summary, new / SUMMARY)
        _write_draws(fit, new / DRAWS)
        (new / REPORT).write_text(page.render(fit, summary), encoding="utf-8")
        (new / MANIFEST).write_text(json.dumps(_manifest(fit), indent=1) + "\n", encoding="utf-8")
        if check_destination(folder).exists():
            target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)
    return summary


def load_fit(folder: str | Path) -> Fit:
    """Open a folder written by `Fit.save` or `spikeslab fit`. No code in it is ever run."""
    folder = Path(folder)
    if not (folder / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise FileNotFoundError(f"{folder} is not a saved fit: {cause}")
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version = manifest["format_version"]
        if version == FORMAT_VERSION:
            return _restore(manifest, folder / DRAWS)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"the fit in {folder} is damaged: {error!r}") from None
    raise ValueError(
        f"{folder} is in format {version}, and spikeslab {__version__} reads format "
        f"{FORMAT_VERSION}; upgrade spikeslab"
    )


def _write_summary(summary: pd.DataFrame, path: Path) -> None:
    # A spreadsheet would run a name that starts like a formula; an apostrophe keeps it text.
    terms = ["'" + term if term.startswith(tuple("=+-@")) else term for term in summary.index]
    # Excel needs a byte-order mark to read anything but ASCII.
    encoding = "ascii" if all(map(str.isascii, terms)) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(["term", *summary.columns]) + "\n")
        summary.set_axis(terms).to_csv(
            file, header=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
        )


def _manifest(fit: Fit) -> dict[str, Any]:
    return {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"spikeslab {__version__}",
        "response": fit.response,
        "rows": fit.rows,
        "priors": fit.priors.to_json(),
        "sampling": fit.sampling,
        "notes": fit.notes,
        "concerns": fit.concerns,
        "feasible": fit.feasible,
        "feasibility_margin": fit.feasibility_margin,
        "groups": [asdict(group) for group in fit.groups],
        "variables": [vars(variable) for variable in fit.encoding.variables],
        "redundant": fit.encoding.redundant,
        "centres": fit.centres.tolist(),
        "units": fit.units.tolist(),
    }


def _write_draws(fit: Fit, path: Path) -> None:
    """Plain netCDF in ArviZ's layout, so that no version of ArviZ is tied to the file."""
    terms, draws = fit.dense_draws()
    axes = {"chain": len(fit.sigma), "draw": fit.sigma.shape[1], "term": len(terms)}
    packed = {"compression": "gzip", "compression_opts": 1}
    with h5netcdf.File(path, "w") as file:
        posterior = file.create_group("posterior")
        posterior.attrs["inference_library"] = "spikeslab"
        posterior.attrs["inference_library_version"] = __version__
        posterior.dimensions = axes
        for axis in ("chain", "draw"):
            posterior.create_variable(axis, (axis,), data=np.arange(axes[axis]))
        posterior.create_variable("term", ("term",), h5py.string_dtype())[:] = terms
        for name, values in draws.items():
            posterior.create_variable(name, tuple(axes)[: values.ndim], data=values, **packed)
        if len(terms) < len(fit.terms):
            sparse = file.create_group("sparse_beta")
            sparse.dimensions = {"nonzero": fit.beta.nnz, "boundary": len(fit.beta.indptr)}
            for name, axis in (("data", "nonzero"), ("indices", "nonzero"), ("indptr", "boundary")):
                sparse.create_variable(name, (axis,), data=getattr(fit.beta, name))


def _restore(manifest: dict[str, Any], draws: Path) -> Fit:
    variables = tuple(
        Variable(v["name"], v["levels"] and tuple(v["levels"]), v["always"])
        for v in manifest["variables"]
    )
    encoding = Encoding(variables, tuple(manifest["redundant"]))
    with h5netcdf.File(draws, "r") as file:
        traces = {name: file["posterior"][name][...] for name in _TRACES}
        shape = (traces["sigma"].size, len(encoding.terms))
        if "sparse_beta" in file:
            parts = tuple(file["sparse_beta"][name][...] for name in ("data", "indices", "indptr"))
            beta = csc_array(parts, shape)
            beta.check_format()
        else:
            beta = csc_array(file["posterior"]["beta"][...].reshape(shape))
    return Fit(
        response=manifest["response"],
        rows=manifest["rows"],
        encoding=encoding,
        centres=np.array(manifest["centres"]).reshape(shape[1]),
        units=np.array(manifest["units"]).reshape(shape[1]),
        beta=beta,
        priors=Priors.from_json(manifest["priors"]),
        sampling=manifest["sampling"],
        groups=tuple(Group(**g | {"terms": tuple(g["terms"])}) for g in manifest["groups"]),
        feasible=manifest["feasible"],
        feasibility_margin=manifest["feasibility_margin"],
        notes=tuple(manifest["notes"]),
        concerns=tuple(manifest["concerns"]),
        **traces,
    )

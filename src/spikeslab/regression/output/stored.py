"""A `Fit` as fit.json and draws.nc, and back."""

import hashlib
import io
import json
from dataclasses import asdict, astuple
from typing import Any

import h5netcdf
import h5py
import numpy as np
from scipy.sparse import csc_array

from spikeslab import __version__
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.roles import Weighting
from spikeslab.regression.estimates.effects import DrawnEffects
from spikeslab.regression.estimates.goodness import Discounted, Goodness
from spikeslab.regression.estimates.groups import Correlations, Group
from spikeslab.regression.families.registry import DEFAULT, FAMILIES
from spikeslab.regression.priors import Priors
from spikeslab.regression.record import Record
from spikeslab.regression.reduced import Disagreement

FORMAT_VERSION = 5
FORMAT_NAME = "spikeslab-fit"
_GZIP = {"compression": "gzip", "compression_opts": 1}
_POINTS = ("observed", "fitted", "residuals", "normal_scores", "sizes")
_MEASURES = ("r_squared", "r_squared_cv", "auc")


def manifest(fit: Record, draws: memoryview) -> str:
    """The text of fit.json, a line for each key. Deeper indenting is slow for a wide fit."""
    described = _described(fit) | {"draws_sha256": hashlib.sha256(draws).hexdigest()}
    described["manifest_sha256"] = _manifest_hash(described)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in described.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _manifest_hash(described: dict[str, Any]) -> str:
    """Of the values and not the text, so that other line endings or indents do no harm."""
    rest = {key: value for key, value in described.items() if key != "manifest_sha256"}
    return hashlib.sha256(json.dumps(rest, sort_keys=True).encode()).hexdigest()


def verify(manifest: dict[str, Any], draws: io.BufferedReader) -> None:
    """Raise `ValueError` if either file has changed since it was saved, from format 3 on."""
    if manifest["format_version"] >= 3:
        if _manifest_hash(manifest) != manifest["manifest_sha256"]:
            raise ValueError("fit.json has changed since it was saved")
        if hashlib.file_digest(draws, "sha256").hexdigest() != manifest["draws_sha256"]:
            raise ValueError("draws.nc has changed since it was saved, or is another fit's")


def _described(fit: Record) -> dict[str, Any]:
    return {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "written_by": f"spikeslab {__version__}",
        "response": fit.response,
        "rows": fit.rows,
        "source": fit.source,
        "family": fit.family,
        "levels": fit.levels,
        "weighting": fit.weighting and fit.weighting._asdict(),
        "per_row": fit.per_row,
        "disagreement": fit.disagreement and fit.disagreement._asdict(),
        "priors": fit.priors.to_json(),
        "sampling": fit.sampling,
        "notes": fit.notes,
        "remarks": fit.remarks,
        "concerns": fit.concerns,
        "feasible": fit.feasible,
        "feasibility_margin": fit.feasibility_margin,
        **{name: fit.goodness and getattr(fit.goodness, name) for name in _MEASURES},
        "discounted": [row._asdict() for row in fit.discounted],
        "groups": [asdict(group) for group in fit.groups],
        **fit.encoding.to_json(),
        "centres": fit.centres.tolist(),
        "units": fit.units.tolist(),
    }


def draws_file(fit: Record) -> memoryview:
    """Plain netCDF in ArviZ's layout, so that no version of ArviZ is tied to the file.

    It is made in memory, since HDF5 crashes the process when a disk fills.
    """
    terms, draws = fit.dense_draws()
    axes = {"chain": len(fit.q), "draw": fit.q.shape[1], "term": len(terms)}
    with h5netcdf.File(buffer := io.BytesIO(), "w") as file:
        posterior = file.create_group("posterior")
        posterior.attrs["inference_library"] = "spikeslab"
        posterior.attrs["inference_library_version"] = __version__
        posterior.dimensions = axes
        for axis in ("chain", "draw"):
            posterior.create_variable(axis, (axis,), data=np.arange(axes[axis]))
        posterior.create_variable("term", ("term",), h5py.string_dtype())[:] = terms
        if fit.effects is not None:
            batches = list(fit.effects.named_sds(fit.encoding))
            posterior.dimensions["batch"] = len(batches)
            posterior.create_variable("batch", ("batch",), h5py.string_dtype())[:] = batches
            posterior.create_variable(
                "batch_sd", ("chain", "draw", "batch"), data=draws.pop("batch_sd")
            )
            group = file.create_group("random_effects")
            group.dimensions = dict(zip(("kept", "effect"), fit.effects.values.shape, strict=True))
            group.create_variable("at", ("kept",), data=fit.effects.at)
            group.create_variable("values", ("kept", "effect"), data=fit.effects.values)
        for name, values in draws.items():
            # Zeros are all that gzip can pack, and trying the rest is slow.
            packed = _GZIP if 2 * np.count_nonzero(values) < values.size else {}
            posterior.create_variable(name, tuple(axes)[: values.ndim], data=values, **packed)
        if len(terms) < len(fit.terms):
            sparse = file.create_group("sparse_beta")
            sparse.dimensions = {"nonzero": fit.beta.nnz, "boundary": len(fit.beta.indptr)}
            for name, axis in (("data", "nonzero"), ("indices", "nonzero"), ("indptr", "boundary")):
                sparse.create_variable(name, (axis,), data=getattr(fit.beta, name))
        if fit.correlations is not None:
            group, (kept, matrix) = file.create_group("correlations"), astuple(fit.correlations)
            pairs = matrix[np.tril_indices(len(kept))]
            group.dimensions = {"leading": len(kept), "pair": len(pairs)}
            group.create_variable("terms", ("leading",), data=kept)
            group.create_variable("lower_triangle", ("pair",), data=pairs)
        if fit.goodness is not None:
            group = file.create_group("plotted_rows")
            group.dimensions = {"point": len(fit.goodness.observed)}
            for name in _POINTS:
                if (points := getattr(fit.goodness, name)) is not None:
                    group.create_variable(name, ("point",), data=points)
    return buffer.getbuffer()


def _restore_correlations(group: Any) -> Correlations:
    terms = group["terms"][...]
    matrix = np.zeros((len(terms), len(terms)), dtype=np.float32)
    matrix[np.tril_indices(len(terms))] = group["lower_triangle"][...]
    return Correlations(terms, np.maximum(matrix, matrix.T))


def restore(manifest: dict[str, Any], draws: io.BufferedReader) -> dict[str, Any]:
    """The fields of the fit in a parsed fit.json and its draws.nc, of any format so far."""
    encoding, correlations, goodness, effects = Encoding.from_json(manifest), None, None, None
    with h5netcdf.File(draws, "r") as file:
        source, family = manifest.get("source", "rows"), manifest.get("family", DEFAULT)
        posterior = file["posterior"]
        traces = {name: posterior[name][...] for name in ("q", "slab_sd")}
        traces["baseline"] = posterior["baseline"][...] if source == "rows" else 0 * traces["q"]
        own = {name: posterior[name][...] for name in FAMILIES[family].parameters}
        shape = (traces["q"].size, len(encoding.terms))
        if "sparse_beta" in file:
            parts = tuple(file["sparse_beta"][name][...] for name in ("data", "indices", "indptr"))
            beta = csc_array(parts, shape)
            beta.check_format()
        else:
            beta = csc_array(posterior["beta"][...].reshape(shape))
        if "correlations" in file:
            correlations = _restore_correlations(file["correlations"])
        if "random_effects" in file:
            kept = (file["random_effects"][name][...] for name in ("at", "values"))
            effects = DrawnEffects(posterior["batch_sd"][...], *kept)
        if "plotted_rows" in file:
            points = {name: values[...] for name, values in file["plotted_rows"].variables.items()}
            goodness = Goodness(**{name: manifest[name] for name in _MEASURES}, **points)
    levels, weighting = manifest.get("levels"), manifest.get("weighting")
    found = manifest.get("disagreement")
    return dict(
        response=manifest["response"],
        rows=manifest["rows"],
        source=source,
        family=family,
        levels=levels and tuple(levels),
        weighting=weighting and Weighting(**weighting),
        per_row=manifest.get("per_row", {}),
        effects=effects,
        disagreement=found and Disagreement(**found | {"flipped": tuple(found["flipped"])}),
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
        remarks=tuple(manifest.get("remarks", ())),
        concerns=tuple(manifest["concerns"]),
        correlations=correlations,
        goodness=goodness,
        discounted=tuple(Discounted(**row) for row in manifest.get("discounted", ())),
        family_draws=own,
        **traces,
    )

"""The second step: drop or fill the gaps, and leave out what does not vary, with a note on each."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.column_kinds import ROW_NAMES, constant
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.matrices import Extent, filled, incomplete_rows
from spikeslab.regression.data.selection import LeftOut, Selection
from spikeslab.regression.data.variable import GAP, Variable
from spikeslab.tables.messages import counted, listed, named, quoted

IMPUTE = '--missing impute (missing="impute")'
LEAST_ROWS = 3
# Beyond this, adding one observation to a float changes nothing.
_MOST_OBSERVATIONS = 2.0**53
# Losing this share of the rows widens every interval by 5%, which is worth a remedy.
_MANY_DROPPED = 0.1


def screen(selection: Selection) -> Dataset:
    """Complete rows, and columns that vary over them."""
    data, left_out, single = selection
    _check_response(data)
    data = _varying(data, left_out, single)  # first, so that a useless column costs no row
    lost, loss = _incomplete(data)
    _check_count(data, lost, loss)
    if loss:
        data = _varying(data.take(np.flatnonzero(~lost)), left_out, single)
    if is_constant(data.y):
        raise ValueError(f"the response {quoted(data.response)} is constant in the complete rows")
    variables = tuple(
        v if v.levels is None else _coded(v, data.values[:, j])
        for v, j in zip(data.encoding.variables, data.columns.tolist(), strict=True)
    )
    pairs = zip(data.encoding.random, data.groups, strict=True)
    random = tuple(_coded(factor, codes)._replace(reference=None) for factor, codes in pairs)
    notes = data.notes + ([f"dropped {loss}"] if loss else [])
    data = replace(data, encoding=replace(data.encoding, variables=variables, random=random))
    if data.encoding.impute:
        data = _imputed(data, notes)
    remarks = _omissions({ROW_NAMES: left_out.pop(ROW_NAMES, [])})
    return replace(data, notes=notes + _omissions(left_out), remarks=remarks)


def screen_terms(data: Dataset) -> Dataset:
    """A formula's terms have no gaps, but a product can overflow, or be zero in every row."""
    data = _varying(data, left_out := defaultdict[str, list[str]](list), False)
    return replace(data, notes=data.notes + _omissions(left_out))


def is_constant(y: Array) -> bool:
    """Whether a response differs by rounding at most. NaN is ignored."""
    return bool(constant(y[:, None], Extent.of(y[:, None]), False)[0])


def describe_gaps(lost: NDArray[np.bool_], names: Sequence[str], counts: Indices) -> str:
    """For example "3 of 30 rows with missing values in 'a' (2), 'g' (1)"."""
    share = f"{lost.sum():,} of {counted(len(lost), 'row')}"
    return f"{share} with missing values in {_most_gaps(names, counts)}"


def _most_gaps(names: Sequence[str], counts: Indices) -> str:
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return listed((f"{quoted(names[j])} ({counts[j]:,})" for j in order), 6)


def _check_response(data: Dataset) -> None:
    name = quoted(data.response)
    if np.isnan(data.y).all():
        raise ValueError(f"the response {name} is missing in every row")
    if len(data.y) >= LEAST_ROWS and is_constant(data.y):
        raise ValueError(f"the response {name} is constant, so there is nothing to explain")


def _varying(data: Dataset, left_out: LeftOut, single: NDArray[np.bool_] | bool) -> Dataset:
    variables = data.encoding.variables
    if (cell := data.extent.first_infinite(data.values, data.columns)) is not None:
        where = f"column {quoted(variables[cell[1]].name)}, {data.place(cell[0])}"
        raise ValueError(f"{where}: the value is infinite")
    empty = np.isnan(data.extent.low)[data.columns]
    flat = constant(data.values, data.extent, single)[data.columns]
    for reason, which in (("no values", empty), ("constant", flat)):
        left_out[reason] += [variables[j].name for j in np.flatnonzero(which)]
    kept = np.flatnonzero(~(empty | flat))
    if len(kept) == 0 and _omissions(left_out) and not data.groups:
        raise ValueError("; ".join(["the table has no usable predictor", *_omissions(left_out)]))
    return data.keeping(kept)


def _incomplete(data: Dataset) -> tuple[NDArray[np.bool_], str]:
    """The rows that have a gap which is not to be filled, and what they are in words, if any."""
    no_response, ungrouped = np.isnan(data.y), [codes < 0 for codes in data.groups]
    lost, counts = np.any([no_response, *ungrouped], axis=0), np.zeros_like(data.columns)
    if not data.encoding.impute:
        lost |= incomplete_rows(data.values, data.columns, data.extent)
        counts = data.extent.gaps[data.columns]
    if not lost.any():
        return lost, ""
    names = [data.response, *(v.name for v in (*data.encoding.variables, *data.encoding.random))]
    counts = np.concatenate([[no_response.sum()], counts, *([x.sum()] for x in ungrouped)])
    remedy = f"; {IMPUTE} would keep them" if (lost & ~no_response).mean() >= _MANY_DROPPED else ""
    return lost, describe_gaps(lost, names, counts) + remedy


def _check_count(data: Dataset, lost: NDArray[np.bool_], loss: str) -> None:
    cause = f"after dropping {loss}" if loss else "in the table"
    with np.errstate(over="ignore"):
        total = data.row_counts[~lost].sum()
    if data.counts is not None:
        cause = f"as counted by {' and '.join(data.per_row)}"
    if total < LEAST_ROWS:
        raise ValueError(
            f"a fit needs at least {LEAST_ROWS} complete rows and has {total:g} {cause}"
        )
    if total > _MOST_OBSERVATIONS:
        raise ValueError(
            f"there are {total:.3g} observations {cause}, and a fit can count up to "
            f"{_MOST_OBSERVATIONS:.0e}; check that those numbers are counts"
        )


def _coded(factor: Variable, codes: NDArray[Any]) -> Variable:
    """A factor with its reference, and only the levels that occur; `codes` changes to match."""
    assert factor.levels is not None
    used, codes[:] = np.unique(codes.astype(int), return_inverse=True)
    levels, reference = tuple(factor.levels[k] for k in used), factor.reference
    if reference is not None and reference not in levels:
        raise ValueError(
            f"reference: {quoted(factor.name)} has no level {quoted(reference)} in the rows "
            f"used; it has {named(levels)}"
        )
    # With two levels, or under a flat prior, the choice of reference changes no conclusion.
    if reference is None and (len(levels) == 2 or factor.always):
        reference = levels[0]
    return factor._replace(levels=levels, reference=reference)


def _imputed(data: Dataset, notes: list[str]) -> Dataset:
    variables, counts = data.encoding.variables, data.extent.gaps[data.columns]
    done = []
    if counts.any():
        where = _most_gaps([v.name for v in variables], counts)
        done.append(
            f"filled {counted(int(counts.sum()), 'gap')} with the column's mean, in {where}"
        )
        data = replace(data, values=filled(data.values, data.columns, data.extent, data.mass))
    if factors := [v.name for v in variables if v.levels and GAP in v.levels]:
        done.append(f"gave gaps the level {GAP!r} in {named(factors, 6)}")
    if done:
        notes.append("; ".join([*done, "intervals ignore the uncertainty of this filling"]))
    return data


def _omissions(left_out: Mapping[str, list[str]]) -> list[str]:
    return [f"left out {named(names)}: {why}" for why, names in left_out.items() if names]

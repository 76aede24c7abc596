"""Curves, codes that act as factors, and interactions that the model lacks.

A quick screen of every term and of many pairs picks a few suspects. Each is then tested as an
addition to the probable terms, in a regression of the residuals' normal scores. The test must pass
twice: as an F test, allowing for all that was screened, and with a sandwich variance (HC3), so
that neither a changing spread, one far row, nor subjects that each have one value of the term can
pass for a shape.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions import advice
from spikeslab.regression.assumptions.residuals import ALARM, DrawnResiduals
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.formulas.syntax import written
from spikeslab.regression.data.matrices import PIECE, pieces
from spikeslab.tables.messages import listed, named, quoted

# In a large table a harmless departure is significant, so it must also hold this share of the
# residual variance. The most rows that are used show that beyond doubt.
_SHARE, _MOST_ROWS, _LEAST_ROWS = 0.01, 5000, 500
# The work of the screens: cells for curves, and rows × terms² for pairs.
_CELLS, _PRODUCTS = 4e7, 2e8
_BINS, _SUSPECTS, _FINDINGS, _PROBABLE = 8, 5, 3, 60
# Whole numbers with at most this many values can be codes. With the fewer, they are taken to be.
_CODES, _FEW_CODES = 12, 5


class Terms(NamedTuple):
    """A fit's terms, with their means, sds and inclusion probabilities."""

    encoding: Encoding
    centres: Array
    scales: Array
    pip: Array


class _Shape(NamedTuple):
    terms: tuple[int, ...]  # the one that is curved, or the two that interact
    columns: Array
    tests: float  # how many like it were screened
    addition: str  # to the formula; empty for a factor


@dataclass(frozen=True, eq=False)
class _Sample:
    """Some rows of a fit."""

    residuals: DrawnResiduals
    terms: Terms
    rows: Indices | slice

    def raw(self, terms: Indices) -> Array:
        return self.residuals.fitted.predictors.subset(terms).dense(self.rows)

    def standard(self, terms: Indices) -> Array:
        block = self.raw(terms)
        block -= self.terms.centres[terms]
        block /= self.terms.scales[terms]
        return block

    def name(self, term: int) -> str:
        return self.terms.encoding.variables[self.terms.encoding.owners[term]].name

    def written(self, term: int) -> str:
        """A name that a formula gave stays as it is."""
        derivation, name = self.terms.encoding.derivation, self.name(term)
        return name if derivation and name not in derivation.needed else written(name)


def missing_shapes(residuals: DrawnResiduals, terms: Terms) -> list[str]:
    """A note on the curves and interactions that the residuals show, and one on codes."""
    (count, d), encoding = residuals.fitted.predictors.shape, terms.encoding
    most = int(np.clip(_CELLS // d, _LEAST_ROWS, _MOST_ROWS))
    some = np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))
    sample = _Sample(residuals, terms, some if count > most else slice(None))
    root = (residuals.fitted.root / residuals.fitted.root.max())[sample.rows, None]
    ranked = np.argsort(-terms.pip, kind="stable")
    probable = ranked[: min(np.sum(terms.pip > 0.5), _PROBABLE, len(root) // 4)]
    basis = _orthonormal(root * np.column_stack([np.ones(len(root)), sample.standard(probable)]))
    noise = _outside(basis, residuals.noise[:, sample.rows].mean(axis=0))

    plain = np.array([v.within is None for v in encoding.variables])[encoding.owners]
    ranked = ranked[plain[ranked]]
    shapes = [*_curves(sample, ranked, noise), *_pairs(sample, ranked, noise, root[:, 0])]
    found: list[_Shape] = []
    while shapes and len(found) < _FINDINGS:
        lines = [sample.standard(np.array(shape.terms)) for shape in shapes]
        pairs = zip(shapes, lines, strict=True)
        scores = [_score(noise, basis, line, root, shape) for shape, line in pairs]
        if scores[best := int(np.argmax(scores))] == -np.inf:
            break
        found.append(shapes[best])
        added = root * np.column_stack([lines[best], shapes[best].columns])
        basis = np.column_stack([basis, _orthonormal(added, basis)])
        shapes = [shape for shape in shapes if shape.terms != found[-1].terms]
    return _notes(residuals.dataset, sample, found)


def _curves(sample: _Sample, ranked: Indices, noise: Array) -> Iterator[_Shape]:
    """The remedies for the leading terms, and for those along which the residuals change most."""
    predictors, (_, centres, scales, pip) = sample.residuals.fitted.predictors, sample.terms
    extent = sample.residuals.dataset.extent
    low, high = ((end[predictors.columns] - centres) / scales for end in extent[:2])
    # The variance of a column with two values is the greatest that its range allows.
    curved = (predictors.codes < 0) & (-low * high > 1 + 1e-6)
    terms = np.sort(ranked[curved[ranked]][: int(_CELLS // len(noise))])
    scores, scaled = np.empty(len(terms)), noise / (noise.std() or 1.0)
    for some in pieces(len(terms), PIECE // len(noise)):
        x = sample.standard(terms[some]).T
        x *= 1.6
        bins = np.clip(x + _BINS / 2, 0, _BINS - 1, out=x).astype(np.intp)
        bins = (bins + _BINS * np.arange(len(x))[:, None]).ravel()
        sizes = np.bincount(bins, None, _BINS * len(x)).reshape(-1, _BINS)
        sums = np.bincount(bins, np.tile(scaled, len(x)), _BINS * len(x)).reshape(-1, _BINS)
        freedom = np.fmax(np.count_nonzero(sizes, axis=1) - 1, 1)
        scores[some] = chdtrc(freedom, (sums**2 / np.fmax(sizes, 1)).sum(axis=1))
    suspects = terms[[j for j in np.argsort(scores)[:_SUSPECTS] if scores[j] < 0.1]]
    leading = ranked[curved[ranked] & (pip[ranked] > 0.5)][:_SUSPECTS]
    for j in np.union1d(suspects, leading).tolist():
        x, name = sample.raw(np.array([j]))[:, 0], sample.written(j)
        own = sample.name(j) == name.strip("`") and "(" not in name  # a column, and not arithmetic
        t, values = (x - centres[j]) / scales[j], np.unique(x)
        remedies = {}
        if codes := own and len(values) <= _CODES and not (values % 1).any():
            remedies[""] = 1.0 * (x[:, None] == values[1:])
        if not (codes and len(values) <= _FEW_CODES):
            remedies[f"I({name}**2)"] = t[:, None] ** 2
            if extent.low[predictors.columns[j]] > 0:
                remedies[f"log({name})"] = np.log(x)[:, None]
            if len(values) > _CODES:
                remedies[f"ns({name}, df=4)"] = _natural_spline(t)
        yield from (_Shape((j,), f, 3 * len(terms), text) for text, f in remedies.items())


def _natural_spline(t: Array) -> Array:
    """With t itself, these span a cubic spline that has knots at the quartiles."""
    knots = np.unique(np.quantile(t, np.linspace(0, 1, 5)))
    cubes = np.fmax(t[:, None] - knots[:-1], 0) ** 3 / (knots[-1] - knots[:-1])
    return cubes[:, :-1] - cubes[:, -1:]


def _pairs(sample: _Sample, ranked: Indices, noise: Array, root: Array) -> Iterator[_Shape]:
    """Among as many of the most probable terms as can be searched."""
    terms = np.sort(ranked[: min(int((_PRODUCTS / len(noise)) ** 0.5), 700)])
    X, owners = sample.standard(terms).astype(np.float32), sample.terms.encoding.owners[terms]
    pulls, squares = (
        (X.T * (noise * root).astype(np.float32)) @ X,
        X * X * np.float32(root[:, None]),
    )
    scores = np.where(owners[:, None] < owners, pulls**2 / (squares.T @ squares + 1e-6), 0).ravel()
    tests, best = np.count_nonzero(scores), np.flatnonzero(scores >= 0.5 * scores.max(initial=0))
    for place in best[np.argsort(-scores[best])[:_SUSPECTS]].tolist() if tests else ():
        a, b = divmod(place, len(terms))
        text = f"{sample.written(terms[a])}:{sample.written(terms[b])}"
        yield _Shape((terms[a], terms[b]), (X[:, [a]] * X[:, [b]]).astype(float), int(tests), text)


def _outside(basis: Array, columns: Array) -> Array:
    return columns - basis @ (basis.T @ columns)


def _orthonormal(columns: Array, basis: Array | None = None) -> Array:
    """What the columns add to a basis."""
    columns = columns / (np.linalg.norm(columns, axis=0) + 1e-300)
    rest = columns if basis is None else _outside(basis, columns)
    squares, turn = np.linalg.eigh(rest.T @ rest)
    return rest @ (turn[:, squares > 1e-10] / np.sqrt(squares[squares > 1e-10]))


def _score(noise: Array, basis: Array, line: Array, root: Array, shape: _Shape) -> float:
    """The gain in BIC from adding the shape after `line`; −∞ if it is not beyond doubt."""
    basis = np.column_stack([basis, _orthonormal(root * line, basis)])
    added, before = _orthonormal(root * shape.columns, basis), _outside(basis, noise)
    (rows, count), pull = added.shape, added.T @ before
    after, freedom = before - added @ pull, rows - basis.shape[1] - count
    if count == 0 or freedom < 5 or pull @ pull <= _SHARE * (before @ before):
        return -np.inf
    ratio = pull @ pull / (after @ after + 1e-300)
    if fdtrc(count, freedom, ratio * freedom / count) > ALARM / shape.tests:
        return -np.inf
    groups = np.unique(line, axis=0, return_inverse=True)[1].ravel()
    groups = groups if groups.max() >= 2 * _CODES else np.arange(rows)
    spare = (1 - np.bincount(groups, np.sum(basis**2, axis=1) + np.sum(added**2, axis=1)))[groups]
    left_out = np.where(spare > 0.01, after / np.fmax(spare, 0.01), before)
    parts = np.array([np.bincount(groups, column * left_out) for column in added.T])
    wald = pull @ np.linalg.lstsq(parts @ parts.T, pull)[0]
    if fdtrc(count, max(parts.shape[1] - basis.shape[1] - count, 1), wald / count) > ALARM:
        return -np.inf
    return float(rows * np.log1p(ratio) - count * np.log(rows))


def _notes(data: Dataset, sample: _Sample, found: list[_Shape]) -> list[str]:
    text = "".join(data.encoding.derivation.text.split()) if data.encoding.derivation else ""
    added = [s for s in found if s.addition and "".join(s.addition.split()) not in text]
    notes, harm = [], "so real effects can be missed and their proxies selected"
    if added:
        names = ([quoted(sample.name(j)) for j in shape.terms] for shape in added)
        kinds = {1: "a curve in {}", 2: "an interaction of {} and {}"}
        shown = listed(kinds[len(own)].format(*own) for own in names)
        remedy = advice.formula(data, [shape.addition for shape in added])
        notes.append(f"the model lacks {shown}, {harm}; use {remedy}")
    if codes := [sample.name(shape.terms[0]) for shape in found if not shape.addition]:
        remedy = advice.flag("factors", codes)
        if data.encoding.unused is not None:
            remedy = advice.formula(data, [f"C({name})" for name in codes])
        notes.append(
            f"the response does not follow the codes in {named(codes)} as numbers, {harm}; use "
            f"{remedy}"
        )
    return notes

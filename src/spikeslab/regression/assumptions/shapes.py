"""Statistics of the mean: curves, codes that act as factors, interactions, exposure and the link.

A quick screen of every term and of many pairs picks a few suspects. The statistic is what each
explains of the scores, beyond the probable terms. It must also pass with a sandwich variance (HC3),
so that neither a changing spread, one far row, nor subjects that each have one value of the term
can pass for a shape.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions import advice
from spikeslab.regression.assumptions.simulation import (
    ALARM,
    Replicas,
    departures,
    orthonormal,
    outside,
)
from spikeslab.regression.data.formulas.bases import natural_spline
from spikeslab.regression.data.formulas.syntax import written
from spikeslab.regression.data.matrices import PIECE, pieces
from spikeslab.tables.messages import listed, named, quoted

# A shape matters from this share of the scores' variance.
_SHARE = 0.01
# The work of the screens: cells for curves, and rows × terms² for pairs; and their fewest rows.
_CELLS, _PRODUCTS, _LEAST_ROWS = 4e7, 2e8, 500
_BINS, _SUSPECTS, _FINDINGS = 8, 5, 3
# Whole numbers with at most this many values can be codes. With the fewer, they are taken to be.
_CODES, _FEW_CODES = 12, 5
_HARM = "so real effects can be missed and their proxies selected"


class _Shape(NamedTuple):
    names: tuple[str, ...]  # the variable that is curved, the two that interact, or none
    line: Array  # the terms that it bends, which need not be probable themselves
    columns: Array
    tests: float  # how many like it were screened
    addition: str  # to the formula; empty for a factor


class _Screen:
    """The terms in standard units, at fewer rows if there are very many terms."""

    def __init__(self, replicas: Replicas, coded: Indices) -> None:
        self.replicas, encoding = replicas, replicas.fit.encoding
        self.encoding, self.predictors = encoding, replicas.fitted.predictors
        plain = np.array([v.within is None for v in encoding.variables], bool)[encoding.owners]
        plain &= ~np.isin(self.predictors.columns, coded)
        self.ranked = replicas.ranked[plain[replicas.ranked]]
        rows = max(_CELLS // (len(plain) + 1), _LEAST_ROWS)
        self.some = slice(None, None, int(-(-len(replicas.rows) // rows)))
        residuals = outside(replicas.basis, replicas.real.mean(axis=1))
        self.residuals = residuals / (residuals.std() or 1.0)
        self.noise, self.root = self.residuals[self.some], replicas.root[self.some, 0]

    def standard(self, terms: Indices, some: slice = slice(None)) -> Array:
        block = self.replicas.columns(terms, some)
        block -= self.replicas.fit.centres[terms]
        block /= self.replicas.scales[terms]
        return block

    def name(self, term: int) -> str:
        return self.encoding.variables[self.encoding.owners[term]].name

    def written(self, term: int) -> str:
        """A name that a formula gave stays as it is."""
        derivation, name = self.encoding.derivation, self.name(term)
        return name if derivation and name not in derivation.needed else written(name)


def missing_shapes(replicas: Replicas, coded: Indices) -> list[str]:
    """Notes on the shapes that the scores show, but not in the `coded` columns."""
    screen, derivation = _Screen(replicas, coded), replicas.fit.encoding.derivation
    text = "".join(derivation.text.split()) if derivation else ""
    shapes = [*_exposure(replicas), *_curves(screen), *_pairs(screen)]
    shapes = [s for s in shapes if not s.addition or "".join(s.addition.split()) not in text]
    found: list[_Shape] = []
    while len(found) < _FINDINGS and (best := _best(replicas, shapes, replicas.real.mean(axis=1))):
        found.append(best)
        replicas.explained.update(best.names)
        replicas.explain(np.column_stack([best.line, best.columns]))
        shapes = [shape for shape in shapes if shape.names != best.names]
    return _notes(replicas, found)


def bends(replicas: Replicas) -> Array:
    """One draw's linear predictor, its square and its cube."""
    linear = replicas.linear[:, :1] - replicas.linear[:, 0].mean()
    return np.asarray((linear / (np.abs(linear).max() or 1.0)) ** [1, 2, 3])


def wrong_link(replicas: Replicas) -> list[str]:
    """A note if a draw's scores follow a curve in its own linear predictor."""
    line, curve = np.split(bends(replicas), [1], axis=1)
    if not _best(replicas, [_Shape((), line, curve, 1, "")], replicas.real[:, 0]):
        return []
    replicas.explain(curve)
    return [
        "the fit is miscalibrated along its own fitted values, so the terms do not add up on this "
        "family's scale; look for a curve or an interaction, or for mislabelled rows"
    ]


def _best(replicas: Replicas, shapes: list[_Shape], real: Array) -> _Shape | None:
    """Of those that are beyond doubt, the one that gains most in BIC."""
    basis, root, rows = replicas.basis, replicas.root, len(real)
    real, large = outside(basis, real), []
    for shape in shapes:
        line = orthonormal(root * shape.line, basis)
        added = orthonormal(outside(line, root * shape.columns), basis)
        share = np.sum((added.T @ real) ** 2) / (real @ real + 1e-300)
        if share > _SHARE and rows - basis.shape[1] - line.shape[1] - added.shape[1] >= 5:
            large.append((shape, line, added))
    if not large:
        return None
    widths = np.array([added.shape[1] for *_, added in large])
    directions = np.hstack([added for *_, added in large])

    def deviances(scores: Array) -> Array:
        """Their cube roots, which are nearly normal."""
        left = np.sum(scores**2, axis=0) - np.sum((basis.T @ scores) ** 2, axis=0)
        explained = np.add.reduceat((directions.T @ scores) ** 2, np.cumsum(widths) - widths)
        return np.asarray(np.cbrt(-rows * np.log(np.fmax(1 - explained / left, 1e-12))))

    tests = np.array([shape.tests for shape, *_ in large])
    found = departures(deviances(real[:, None]), deviances(replicas.simulated), tests)
    gains = {k: x**3 - widths[k] * np.log(rows) for k, x, expected in found if x > expected}
    for k in sorted(gains, key=lambda k: -gains[k]):
        shape, line, added = large[k]
        if _passes_sandwich(real, np.column_stack([basis, line]), added, shape.line):
            return shape
    return None


def _passes_sandwich(scores: Array, basis: Array, added: Array, line: Array) -> bool:
    """Rows with one value of `line` count as a cluster, if there are many values."""
    before, (rows, count) = outside(basis, scores), added.shape
    pull = added.T @ before
    groups = np.unique(line @ np.sqrt(2 + np.arange(line.shape[1])), return_inverse=True)[1]
    groups = groups if groups.max() >= 2 * _CODES else np.arange(rows)
    spare = (1 - np.bincount(groups, np.sum(basis**2, axis=1) + np.sum(added**2, axis=1)))[groups]
    left_out = np.where(spare > 0.01, (before - added @ pull) / np.fmax(spare, 0.01), before)
    parts = np.array([np.bincount(groups, column * left_out) for column in added.T])
    wald = pull @ np.linalg.lstsq(parts @ parts.T, pull)[0]
    return bool(fdtrc(count, max(parts.shape[1] - basis.shape[1] - count, 1), wald / count) < ALARM)


def _exposure(replicas: Replicas) -> Iterator[_Shape]:
    """A count that follows another power of its exposure, or its exponential."""
    if "exposure" in replicas.data.per_row:
        name, x = written(replicas.data.per_row["exposure"] or "exposure"), replicas.sizes
        for addition, column in ((f"log({name})", np.log(x)), (f"I({name})", x)):
            yield _Shape((), x[:, :0], column, 2, addition)


def _curves(screen: _Screen) -> Iterator[_Shape]:
    """The remedies for the leading terms, and for those along which the scores change most."""
    replicas, predictors, ranked, noise = (
        screen.replicas,
        screen.predictors,
        screen.ranked,
        screen.noise,
    )
    extent, centres, scales = replicas.data.extent, replicas.fit.centres, replicas.scales
    low, high = ((end[predictors.columns] - centres) / scales for end in extent[:2])
    # The variance of a column with two values is the greatest that its range allows.
    curved = (predictors.codes < 0) & (-low * high > 1 + 1e-6)
    terms = np.sort(ranked[curved[ranked]][: int(_CELLS // len(noise))])
    scores = np.empty(len(terms))
    for some in pieces(len(terms), PIECE // len(noise)):
        x = screen.standard(terms[some], screen.some).T
        x *= 1.6
        bins = np.clip(x + _BINS / 2, 0, _BINS - 1, out=x).astype(np.intp)
        bins = (bins + _BINS * np.arange(len(x))[:, None]).ravel()
        sizes = np.bincount(bins, None, _BINS * len(x)).reshape(-1, _BINS)
        sums = np.bincount(bins, np.tile(noise, len(x)), _BINS * len(x)).reshape(-1, _BINS)
        freedom = np.fmax(np.count_nonzero(sizes, axis=1) - 1, 1)
        scores[some] = chdtrc(freedom, (sums**2 / np.fmax(sizes, 1)).sum(axis=1))
    suspects = terms[[j for j in np.argsort(scores)[:_SUSPECTS] if scores[j] < 0.1]]
    rough = np.sqrt(ALARM / max(len(terms), 1))  # a rough test needs half the digits
    leading = replicas.probable[np.isin(replicas.probable, terms)][:_SUSPECTS]
    for j in np.union1d(suspects, leading).tolist():
        x, name = replicas.columns(np.array([j])), screen.written(j)
        own = name == written(screen.name(j))  # a column, and not arithmetic
        t, values = (x - centres[j]) / scales[j], np.unique(x)
        logs = [np.log(x)] if extent.low[predictors.columns[j]] > 0 else []
        bent = orthonormal(replicas.root * np.hstack([t * t, t * t * t, *logs]), replicas.basis)
        hint = chdtrc(bent.shape[1], np.sum((bent.T @ screen.residuals) ** 2))
        if not (hint < rough or scores[np.searchsorted(terms, j)] < rough):
            continue
        remedies = {}
        if codes := own and len(values) <= _CODES and not (values % 1).any():
            remedies[""] = 1.0 * (x == values[1:])
        if not (codes and len(values) <= _FEW_CODES):
            remedies[f"I({name}**2)"] = t**2
            if own and logs:
                remedies[f"log({name})"] = logs[0]
            if len(values) > _CODES and len(np.unique(np.quantile(t, np.linspace(0, 1, 5)))) == 5:
                remedies[f"ns({name}, df=4)"] = natural_spline(t[:, 0], df=4)
        for text, columns in remedies.items():
            yield _Shape((screen.name(j),), t, columns, 3 * len(terms), text)


def _pairs(screen: _Screen) -> Iterator[_Shape]:
    """Among as many of the most probable terms as can be searched."""
    noise, root = screen.noise, screen.root
    terms = np.sort(screen.ranked[: min(int((_PRODUCTS / len(noise)) ** 0.5), 700)])
    X, owners = (
        screen.standard(terms, screen.some).astype(np.float32),
        screen.encoding.owners[terms],
    )
    pulls, squares = (X.T * np.float32(noise * root)) @ X, X * X * np.float32(root[:, None])
    scores = np.where(owners[:, None] < owners, pulls**2 / (squares.T @ squares + 1e-6), 0).ravel()
    tests, best = np.count_nonzero(scores), np.flatnonzero(scores >= 0.5 * scores.max(initial=0))
    for place in best[np.argsort(-scores[best])[:_SUSPECTS]].tolist() if tests else ():
        pair = terms[list(divmod(place, len(terms)))]
        line, text = screen.standard(pair), ":".join(map(screen.written, pair))
        product = line.prod(axis=1, keepdims=True)
        yield _Shape(tuple(map(screen.name, pair)), line, product, int(tests), text)


def _notes(replicas: Replicas, found: list[_Shape]) -> list[str]:
    data, notes = replicas.data, []
    for shape in (shape for shape in found if not shape.names):
        column = data.per_row["exposure"]
        remedy = "to learn the relation, give it as a column too"
        if column:
            remedy = f"to learn the relation, use {advice.formula(replicas, [shape.addition])}"
        exposure = f"the exposure {quoted(column)}" if column else "the exposure"
        notes.append(
            f"the counts are not in proportion to {exposure}, so whatever goes with it passes for "
            "an effect; it must be a time or an area, and not the logarithm that R's offset "
            f"takes; {remedy}"
        )
    if added := [shape for shape in found if shape.names and shape.addition]:
        kinds = {1: "a curve in {}", 2: "an interaction of {} and {}"}
        shown = listed(kinds[len(s.names)].format(*map(quoted, s.names)) for s in added)
        remedy = advice.formula(replicas, [shape.addition for shape in added])
        notes.append(f"the model lacks {shown}, {_HARM}; use {remedy}")
    if codes := [shape.names[0] for shape in found if not shape.addition]:
        remedy = advice.flag("factors", codes)
        if data.encoding.unused is not None or data.encoding.derivation:
            remedy = advice.formula(replicas, [f"C({written(name)})" for name in codes])
        notes.append(
            f"the response does not follow the codes in {named(codes)} as numbers, {_HARM}; use "
            f"{remedy}"
        )
    return notes

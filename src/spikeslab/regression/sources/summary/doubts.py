"""Guard against z and R that one sample could have given, but probably did not.

A flipped sign, or R from other rows, can always be explained by further effects. Each is told from
real effects by how a sparse model fits, here found by forward selection.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from spikeslab.checks import Array
from spikeslab.regression.sources.summary.pseudo_rows import PseudoRows
from spikeslab.tables.messages import named

_MOST_TERMS, _MOST_FLIPS = 100, 20
_CANDIDATES = 4  # flips that are tried in full, per round
_LEVEL = 1e-3  # of the test for excess scatter, and of the odds at which effects are ruled out
_OVERRIDE = "If z and R do come from the same rows, pass same_rows=True (--same-rows)"


class Selection(NamedTuple):
    terms: list[int]  # in their order of entry
    misfit: float  # the sum of squares left in y
    price: float  # minus the log prior probability of the terms, and of their sizes
    cost: float  # that, minus the log likelihood


def guarded(rows: PseudoRows, s: Array, names: list[str]) -> tuple[PseudoRows, list[str]]:
    """Rows that rest on neither kind of error, and a note on each that was found."""
    notes: list[str] = []
    flipped: list[int] = []
    while len(flipped) < min(_MOST_FLIPS, len(rows.y) - 1):
        if (j := _best_flip(rows, s, flipped)) is None:
            break
        rows = rows.moved(j, -2 * s[j])
        flipped.append(j)
    if flipped:
        rows = rows.ignoring(np.array(flipped))
        notes.append(
            f"the sign of z looks flipped for {named(names[j] for j in flipped)}, given the "
            f"correlated terms; those values were ignored. {_OVERRIDE}"
        )
    rows, scattered = _allowing_for_scatter(rows, names)
    return rows, notes + scattered


def _best_flip(rows: PseudoRows, s: Array, done: list[int]) -> int | None:
    """A term whose other sign makes y more probable, at the price of one more effect."""
    steps = -2 * s * rows.whitening
    changes = 2 * rows.y @ steps + (steps**2).sum(axis=0)
    changes[done] = np.inf
    current = _select(rows)
    noise, _ = _noise(rows, current.misfit, scattered=False)

    def cost(selection: Selection) -> float:
        return selection.misfit / (2 * noise) + selection.price

    tried = [int(j) for j in np.argsort(changes)[:_CANDIDATES] if changes[j] < 0]
    costs = {j: cost(_select(rows.moved(j, -2 * s[j]))) + np.log(len(s)) for j in tried}
    best = min(costs, key=costs.__getitem__, default=None)
    return best if best is not None and costs[best] < cost(current) else None


def _allowing_for_scatter(rows: PseudoRows, names: list[str]) -> tuple[PseudoRows, list[str]]:
    """R from other rows spreads a part of each effect over all of y, like further noise."""
    ordinary, cautious = _select(rows), _select(rows, scattered=True)
    inside, outside = len(rows.y) - len(cautious.terms), rows.spare
    if min(inside, outside, rows.rest) <= 0:
        return rows, []
    scatter = cautious.misfit / inside
    if fdtrc(inside, outside, scatter / (rows.rest / outside)) > _LEVEL:
        return rows, []
    doubtful = named(names[j] for j in ordinary.terms if j not in cautious.terms)
    if cautious.cost - np.log(_LEVEL) > ordinary.cost:  # further effects explain it about as well
        note = f"the evidence for {doubtful} could be false if R is from another sample"
        return rows, [f"{note}. {_OVERRIDE}"] if doubtful else []
    noise = (cautious.misfit + rows.rest) / (inside + outside)
    shrink = np.sqrt(noise / scatter)
    note = (
        f"z scatters {1 / shrink:.1f} times as widely as R and a few effects explain, as it would "
        "if R came from another sample. The noise was widened to match"
        + (f", which casts doubt on {doubtful}" if doubtful else "")
    )
    widened = replace(rows, X=shrink * rows.X, y=shrink * rows.y, rest=noise * outside)
    return widened, [f"{note}. {_OVERRIDE}"]


def _noise(rows: PseudoRows, misfit: float, scattered: bool) -> tuple[float, float]:
    """The likeliest variance of y's entries, and minus the log likelihood there.

    If `scattered`, it may exceed that of the further row.
    """
    rank, rest = len(rows.y), max(rows.rest, 0)
    overall = max((misfit + rest) / rows.observations, 1e-12)
    if scattered and rest > 0 and rows.spare and (own := misfit / rank) > overall:
        return own, (rank * np.log(own) + rows.spare * np.log(rest / rows.spare)) / 2
    return overall, rows.observations * np.log(overall) / 2


def _select(rows: PseudoRows, scattered: bool = False) -> Selection:
    """Add terms, a few past the last that pays, since effects can show only together."""
    X, (rank, d) = rows.X, rows.X.shape
    squares, pulls = (X**2).sum(axis=0), rows.y @ X
    # The variance of an effect: that of the largest marginal one, and at least of a z of 3.
    size = max(np.max(pulls**2 / np.maximum(squares, 1e-300)), 9.0) / squares.max()
    terms: list[int] = []
    basis, misfit, price = np.empty((0, d)), float(rows.y @ rows.y), 0.0
    noise, cost = _noise(rows, misfit, scattered)
    best = Selection([], misfit, price, cost)
    while len(terms) < min(_MOST_TERMS, rank - 1, len(best.terms) + 4):
        pivots = np.maximum(squares, 0) + noise / size
        prices = np.log((d - len(terms)) / (len(terms) + 1)) + np.log(size * pivots / noise) / 2
        gains = pulls**2 / pivots / (2 * noise) - prices
        gains[terms] = -np.inf
        j = int(gains.argmax())
        row = (X[:, j] @ X - basis[:, j] @ basis) / np.sqrt(pivots[j])
        terms, basis = [*terms, j], np.vstack([basis, row])
        misfit, price = misfit - pulls[j] ** 2 / pivots[j], price + prices[j]
        pulls, squares = pulls - row * pulls[j] / np.sqrt(pivots[j]), squares - row**2
        noise, cost = _noise(rows, misfit, scattered)
        if cost + price < best.cost:
            best = Selection(terms, misfit, price, cost + price)
    return best

"""Guard against z and R that one sample could have given, but probably did not.

A flipped sign, or R from other rows, can always be explained by further effects. Each is told from
real effects by how a sparse model fits, here found by forward selection.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from spikeslab.checks import Array
from spikeslab.regression.summary.rows import Rows
from spikeslab.tables.messages import named

_MOST_TERMS, _MOST_FLIPS = 100, 20
_CANDIDATES = 4  # flips that are tried in full, per round
_LEVEL = 1e-3  # of the test for excess scatter
_OVERRIDE = "If z and R do come from the same rows, pass same_rows=True (--same-rows)"


class Selection(NamedTuple):
    terms: list[int]  # in their order of entry
    misfits: list[float]  # the sum of squares left in y, at the start and after each
    price: float  # minus the log prior probability of the terms, and of their sizes


def guarded(rows: Rows, s: Array, names: list[str]) -> tuple[Rows, list[str]]:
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
    ordinary, cautious = (_select(rows, alone) for alone in (False, True))
    inside, outside = len(rows.y) - len(cautious.terms), rows.spare
    if min(inside, outside, rows.rest) > 0:
        scatter = cautious.misfits[-1] / inside
        if fdtrc(inside, outside, scatter / (rows.rest / outside)) < _LEVEL:
            noise = (cautious.misfits[-1] + rows.rest) / (inside + outside)
            shrink = np.sqrt(noise / scatter)
            rows = replace(rows, X=shrink * rows.X, y=shrink * rows.y, rest=noise * outside)
            doubtful = [names[j] for j in ordinary.terms if j not in cautious.terms]
            notes.append(
                f"z scatters {1 / shrink:.1f} times as widely as R and a few effects explain, as "
                "it would if R came from another sample. The noise was widened to match"
                + (f", which casts doubt on {named(doubtful)}" if doubtful else "")
                + f". {_OVERRIDE}"
            )
    return rows, notes


def _best_flip(rows: Rows, s: Array, done: list[int]) -> int | None:
    """A term whose other sign makes the data more probable, at the price of one more effect."""
    steps = -2 * s * rows.whitening
    changes = 2 * rows.y @ steps + (steps**2).sum(axis=0)
    changes[done] = np.inf
    current = _select(rows, False)
    noise = _noise(rows, current.misfits[-1], len(current.terms), False)

    def cost(selection: Selection) -> float:
        return selection.misfits[-1] / (2 * noise) + selection.price

    tried = [int(j) for j in np.argsort(changes)[:_CANDIDATES] if changes[j] < 0]
    costs = {j: cost(_select(rows.moved(j, -2 * s[j]), False)) for j in tried}
    best = min(costs, key=costs.__getitem__, default=None)
    return best if best is not None and costs[best] + np.log(len(s)) < cost(current) else None


def _noise(rows: Rows, misfit: float, terms: int, alone: bool) -> float:
    """σ², from all rows, or from y alone if it scatters more."""
    overall = (misfit + max(rows.rest, 0)) / max(rows.observations - terms, 1)
    return max(overall, alone * misfit / max(len(rows.y) - terms, 1), 1e-12)


def _select(rows: Rows, alone: bool) -> Selection:
    """Add terms, a few past the last that pays, since effects can show only together."""
    X, (rank, d) = rows.X, rows.X.shape
    squares, pulls = (X**2).sum(axis=0), rows.y @ X
    # The variance of an effect: that of the largest marginal one, and at least of a z of 3.
    size = max(np.max(pulls**2 / np.maximum(squares, 1e-300)), 9.0) / squares.max()
    terms: list[int] = []
    basis, misfits, prices = np.empty((0, d)), [float(rows.y @ rows.y)], [0.0]
    best = score = 0.0
    kept = 0
    while len(terms) < min(_MOST_TERMS, rank - 1, kept + 4):
        noise = _noise(rows, misfits[-1], len(terms), alone)
        pivots = np.maximum(squares, 0) + noise / size
        costs = np.log(d / (len(terms) + 1)) + np.log(size * pivots / noise) / 2
        gains = pulls**2 / pivots / (2 * noise) - costs
        gains[terms] = -np.inf
        j = int(gains.argmax())
        row = (X[:, j] @ X - basis[:, j] @ basis) / np.sqrt(pivots[j])
        terms.append(j)
        misfits.append(misfits[-1] - pulls[j] ** 2 / pivots[j])
        prices.append(prices[-1] + costs[j])
        pulls, squares = pulls - row * pulls[j] / np.sqrt(pivots[j]), squares - row**2
        basis, score = np.vstack([basis, row]), score + gains[j]
        if score > best:
            best, kept = score, len(terms)
    return Selection(terms[:kept], misfits[: kept + 1], prices[kept])

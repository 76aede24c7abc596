"""Selections that rest on a few rows, on a few events, or on the prior."""

import numpy as np
from scipy.sparse import csc_array

from spikeslab.checks import Array
from spikeslab.regression.assumptions.advice import flag
from spikeslab.regression.assumptions.simulation import Replicas
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.matrices import PIECE, pieces
from spikeslab.regression.estimates.goodness import InSample
from spikeslab.tables.messages import counted, listed, quoted

# "A few" is one row in this many, and at most three: fewer rows cannot spare more.
_ROWS_PER_FEW = 50
# A term rests on those rows if they supply this share of its evidence, which is at least the second
# number of standard errors, and if the other rows show less than the third: too little to notice.
_SHARE, _EVIDENCE, _REMAINING = 0.75, 3.0, 2.0
# The usual rule: a term needs this many events (Peduzzi and others, 1996).
_EVENTS = 10
# Below this many rows in a class, a strong effect separates them by chance.
_SEPARATED_ROWS = 15


def few_events(data: Dataset, events: float, terms: int) -> list[str]:
    """A note if the events are few, and under a tenth of the observations."""
    if (events := round(events)) >= min(_EVENTS, data.total / 10):
        return []
    q = float(f"{min(events / _EVENTS / terms, 0.1):.1g}")
    return [
        f"too few events: {quoted(data.response)} has {counted(events, 'event')} in "
        f"{data.total:,.0f}, so the probabilities mostly repeat the prior, and noise can reach one "
        f"half; expect only the terms that so few can show, with {flag('q', q)}"
    ]


def separation(replicas: Replicas) -> list[str]:
    """A note if the leading terms rank every row of one class above every row of the other.

    The whole fit of a wide table does so by chance, since many improbable terms each help a little.
    """
    X = replicas.columns(replicas.leading)
    X = np.column_stack([np.ones(len(X)), X - X.mean(axis=0)])
    X /= np.abs(X).max(axis=0) + 1e-300
    odds = X @ np.linalg.lstsq(X, replicas.linear.mean(axis=1))[0]
    zeros, ones = (odds[replicas.y == y] for y in (0, 1))
    if min(len(zeros), len(ones)) < _SEPARATED_ROWS or zeros.max() >= ones.min():
        return []
    return [
        f"the fit separates the two values of {quoted(replicas.data.response)} perfectly, so the "
        "prior and not the data limits the odds ratios; check that no predictor was computed from "
        "the response"
    ]


def few_rows(
    fitted: InSample, beta: csc_array, encoding: Encoding, centres: Array
) -> tuple[list[str], list[str]]:
    """A note and a remark on probable terms whose covariance with the response is in a few rows.

    It is only a remark if the other rows vary in the term, and do not speak against its effect.
    """
    data, rows, noise = fitted.data, len(fitted.values), fitted.standardised
    few, level = int(np.clip(rows // _ROWS_PER_FEW, 1, 3)), fitted.root / fitted.root.max()
    terms = np.flatnonzero((2 * np.diff(beta.indptr) > beta.shape[0]) & ~encoding.always)
    found: dict[bool, dict[str, float]] = {True: {}, False: {}}
    for some in pieces(len(terms), PIECE // rows):
        block = fitted.predictors.subset(terms[some]).dense() - centres[terms[some]]
        for j, x in zip(terms[some], block.T, strict=True):
            effect = x * (beta.data[beta.indptr[j] : beta.indptr[j + 1]].sum() / beta.shape[0])
            effect = _centred(effect * fitted.root, level)
            # Each row's part in the t statistic of the term, with the others held at their means.
            parts = effect * (noise + effect) / (np.linalg.norm(effect) + 1e-6)
            top = np.sort(np.argpartition(parts, -few)[-few:])
            if parts.sum() < _EVIDENCE or parts[top].sum() < _SHARE * parts.sum():
                continue
            rest = _centred(np.delete(effect, top), np.delete(level, top))
            length = np.linalg.norm(rest) + 1e-6  # the term can be constant in the other rows
            if (shown := rest @ (np.delete(noise, top) + rest) / length) < _REMAINING:
                top = top[parts[top] > 0.1 * parts.sum()]
                where = f"{quoted(encoding.terms[j])} ({listed(map(data.place, top))})"
                found[bool(length < 0.1 or length - shown > _REMAINING)][where] = parts.sum()
    return _described(found[True]), _described(found[False])


def _described(found: dict[str, float]) -> list[str]:
    if not found:
        return []
    strongest = sorted(found, key=lambda where: -found[where])
    return [
        f"a few rows supply most of the evidence for {listed(strongest, 3)}; check those rows, and "
        "fit again without them"
    ]


def _centred(column: Array, level: Array) -> Array:
    """`column` less its part along `level`, which is the intercept's column of weighted rows."""
    return column - level * (column @ level / (level @ level))

"""Refuse z and R that no one sample could have given, and name the terms at fault."""

import numpy as np

from spikeslab.checks import Array
from spikeslab.regression.sources.summary.pseudo_rows import PseudoRows, scores
from spikeslab.regression.sources.summary.spectrum import Spectrum
from spikeslab.tables.messages import listed, quoted

# Errors in z of about this sd, or one error of five times it, are absorbed. They come from
# differences between the t statistic and the test that was run.
_TOLERATED = 0.1
_OUTLIER = 6.0  # standard errors; chance does not reach it among a million terms
_NAMED = 5


def refuse_conflict(
    z: Array, spectrum: Spectrum, rows: PseudoRows, n: int, names: list[str]
) -> None:
    """In one sample, z lies in the span of R, and the predictors explain at most all of y."""
    s, lost = scores(z, n), len(z) - len(rows.y)
    null = spectrum.vectors[:, :lost]
    stray, shares = null @ (s @ null), np.maximum((null**2).sum(axis=1), 1e-12)
    clear = stray**2 > _OUTLIER**2 * shares * (spectrum.floor + rows.slack)
    expected = _TOLERATED**2 + 2 * spectrum.floor + 4 * spectrum.error**2 * np.max(s**2)
    if lost and spectrum.values[lost - 1] > expected:
        cause = f"R has a higher rank than {n:,} rows allow"
    elif rows.slack > expected or (np.abs(stray / shares)[clear] > 5 * _TOLERATED).any():
        cause = "terms that R calls collinear have statistics that disagree"
    elif rows.rest < -(_TOLERATED**2) * len(rows.y) * (1 if lost else 1e-6):
        cause = "together they would explain more than all of the response"
    else:
        return
    raise ValueError(
        f"z and R cannot come from the same {n:,} rows: {cause}. The suspects are "
        f"{listed(_suspects(z, s, spectrum, names), _NAMED)}. Check their signs, and n; R from "
        "another sample, such as a reference panel, would give false findings"
    )


def _suspects(z: Array, s: Array, spectrum: Spectrum, names: list[str]) -> list[str]:
    """The statistics that are furthest from what the others imply, each given those before it."""
    variances = np.maximum(spectrum.values, spectrum.floor) + _TOLERATED**2
    whitening = (spectrum.vectors / np.sqrt(variances)).T
    y, first = whitening @ s, 0.0
    found: dict[int, str] = {}
    while len(found) < min(_NAMED, len(z)):
        pulls, squares = y @ whitening, np.maximum((whitening**2).sum(axis=0), 1e-9)
        distances = np.abs(pulls) / np.sqrt(squares)
        if found and distances.max() < max(_OUTLIER, first / 4):
            break
        first = max(first, distances.max())
        for j in np.flatnonzero(distances >= 0.999 * distances.max()).tolist():  # twins too
            implied = z[j] - pulls[j] / squares[j] * (z[j] / s[j] if s[j] else 1.0)
            found[j] = f"{quoted(names[j])} (z = {z[j]:.1f}; the others imply {implied:.1f})"
        direction = whitening[:, j] / np.sqrt(squares[j])
        whitening = whitening - np.outer(direction, direction @ whitening)
    return list(found.values())

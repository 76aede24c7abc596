"""The likelihood s ~ N(Rb, R + E) as a regression's sums of products.

With P = (R + E)⁻¹ those are RPR = R − E + EPE and RPs = s − EPs. So they take one Cholesky factor
and its inverse, in the memory of one copy of R, and with E = 0 they are R and s themselves.
"""

import numpy as np
from scipy.linalg import lapack

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.matrices import pieces
from spikeslab.regression.sources.summary.linkage import STRIP, Linkage
from spikeslab.regression.sources.summary.statistic_kinds import Scaled

# Errors of less variance than this change RPR too little to be worth an inverse.
_NEGLIGIBLE = 1e-8


def products(R: Linkage, scaled: Scaled, own: Array, floor: float) -> tuple[Array, Array]:
    """RPR and RPs, where E is `scaled`'s plus diag(own), with `own` at least a floor.

    Errors in R's entries give it negative eigenvalues, which the floor must outweigh. The one
    given is a first guess.
    """
    d, partial = len(R), np.flatnonzero(scaled.shared)
    shared = scaled._replace(own=np.zeros(d)).errors(R, partial)
    work = np.empty((d, d))
    while True:
        diagonal = scaled.own + np.fmax(own, floor)
        _fill(work, R, diagonal, partial, shared, 1.0, keep=False)
        # LAPACK sees the transpose, and works on what is here the upper triangle.
        failed = lapack.dpotrf(work.T, lower=True, clean=False, overwrite_a=True)[1]
        if not failed and _least_eigenvalue(work) > floor / 4:
            break
        floor *= 4 if failed else 2
    solved = lapack.dpotrs(work.T, scaled.s, lower=True)[0]
    pulls = scaled.s - diagonal * solved
    pulls[partial] -= shared @ solved[partial]
    if diagonal.max() < _NEGLIGIBLE and not len(partial):
        _fill(work, R, diagonal, partial, shared, 0.0, keep=False)
    else:
        lapack.dpotri(work.T, lower=True, overwrite_c=True)
        _mirror(work)
        for side in (work, work.T):
            for rows in pieces(d, STRIP):
                mixed = side[rows, partial] @ shared
                side[rows] *= diagonal
                side[rows, partial] += mixed
        _fill(work, R, diagonal, partial, shared, -1.0, keep=True)
    _mirror(work)
    np.fill_diagonal(work, work.diagonal().clip(1e-12))
    return work, pulls


def _fill(
    work: Array,
    R: Linkage,
    diagonal: Array,
    partial: Indices,
    shared: Array,
    sign: float,
    keep: bool,
) -> None:
    """work = R + sign·E, or with `keep` add that."""
    for rows, strip in R.strips():
        work[rows] = work[rows] + strip if keep else strip
    work[np.diag_indices(len(R))] += sign * diagonal
    for rows in pieces(len(partial), STRIP):
        work[np.ix_(partial[rows], partial)] += sign * shared[rows]


def _mirror(work: Array) -> None:
    """Copy the upper triangle to the lower."""
    for rows in pieces(len(work), STRIP):
        corner = work[rows, rows]
        corner[:] = np.triu(corner) + np.triu(corner, 1).T
        work[rows.stop :, rows] = work[rows, rows.stop :].T


def _least_eigenvalue(factor: Array) -> float:
    """By inverse iteration, which is quick if it lies far below the others."""
    vector, growth = np.random.default_rng(0).standard_normal(len(factor)), 1.0
    for _ in range(5):
        vector = lapack.dpotrs(factor.T, vector / np.linalg.norm(vector), lower=True)[0]
        growth = float(np.linalg.norm(vector))
    return 1 / growth

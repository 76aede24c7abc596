"""`Design` against the matrix that it stands for, written out."""

import copy
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from spikeslab.model import storage
from spikeslab.model.design import Design

FORMS = {
    **{t: lambda X, t=t: X.astype(t) for t in ("?", "i1", "u1", "f2", "g", ">f8")},
    **{t: lambda X, t=t: (X * 300).astype(t) for t in ("i2", "u2", "i4", "u4", "i8", "u8")},
    "f4": lambda X: (X / 3).astype("f4"),
    "f8, by rows": lambda X: X / 3 + 1e6,
    "f8, by columns": lambda X: np.asfortranarray(X / 3),
    "a reversed view": lambda X: (X / 3)[::-1, ::-1],
    "csc": lambda X: sparse.csc_array(X / 3),
    "csr": lambda X: sparse.csr_matrix(X.astype("i1")),
    "coo": lambda X: sparse.coo_array(X > 0),
}


def assert_stands_for(design, matrix):
    rng, (n, d) = np.random.default_rng(1), matrix.shape
    vectors, theta, some = rng.normal(size=(n, 3)), rng.normal(size=d), np.array([4, 0, 2])
    close = {"rtol": 1e-7, "atol": 1e-7}
    assert design.shape == matrix.shape
    np.testing.assert_allclose(design.take(some), matrix[:, some], **close)
    np.testing.assert_allclose(design.squares, (matrix**2).sum(axis=0), **close)
    np.testing.assert_allclose(design.times(theta), matrix @ theta, **close)
    np.testing.assert_allclose(design.cross(vectors), matrix.T @ vectors, **close)
    np.testing.assert_allclose(design.gram(some), matrix[:, some].T @ matrix[:, some], **close)


@pytest.mark.parametrize("large", [64_000_000, 400], ids=["small", "large"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("weighted", [False, True])
def test_every_kind_of_input(form, large, weighted, monkeypatch):
    monkeypatch.setattr(storage, "LARGE", large * 2)
    rng = np.random.default_rng(0)
    X = FORMS[form](rng.binomial(2, 0.3, (45, 12)))
    plain = (X.toarray() if sparse.issparse(X) else X).astype(float)
    assert_stands_for(Design(X), plain)

    keep, weights = np.arange(2, 11), rng.exponential(size=45) if weighted else None
    centres, scales = np.average(plain, axis=0, weights=weights), plain.std(axis=0)
    standard = (plain - centres) / scales * (np.sqrt(weights)[:, None] if weighted else 1)
    basis, standard = np.linalg.qr(standard[:, :2])[0], standard[:, keep]
    design = Design(X, keep, centres[keep], scales[keep], basis, weights)
    matrix = standard - basis @ basis.T @ standard
    np.testing.assert_allclose(design.overlap, basis.T @ standard, atol=1e-7)
    assert_stands_for(design, matrix)
    assert_stands_for(design.favouring(np.array([2, 4, 1])), matrix)
    assert_stands_for(design.subset(np.arange(8, 2, -1)), matrix[:, 8:2:-1])


@pytest.mark.parametrize("shape", [(40, 10), (10, 40), (300, 700), (900, 300)])
def test_extreme_eigenvalues(shape):
    X = np.random.default_rng(0).normal(size=shape)
    values = np.linalg.eigvalsh(X.T @ X)
    assert Design(X).extreme_eigenvalues() == pytest.approx(values[[0, -1]], abs=1e-3 * values[-1])


@pytest.mark.parametrize("shape", [(40, 10), (10, 40), (30, 30)])
def test_a_triangle_has_the_products_that_it_was_made_from(shape):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=shape), rng.normal(size=shape[0])
    X[:, 3] = X[:, 0] - X[:, 1]
    design, response = Design.from_products(X.T @ X, y @ X, y @ y)
    ours, theirs = np.c_[design.take(np.arange(shape[1])), response], np.c_[X, y]
    np.testing.assert_allclose(ours.T @ ours, theirs.T @ theirs, atol=1e-9)
    assert_stands_for(design, ours[:, :-1])


def test_a_very_sparse_design_with_a_full_column():
    rng = np.random.default_rng(0)
    plain = np.c_[1e3 + rng.normal(size=600), np.eye(300).repeat(2, axis=0)]
    weights = rng.exponential(size=600)
    centres = np.average(plain, axis=0, weights=weights)
    design = Design(sparse.csc_array(plain), None, centres, weights=weights)
    matrix = (plain - centres) * np.sqrt(weights)[:, None]
    np.testing.assert_allclose(design.gram(np.arange(301)), matrix.T @ matrix, atol=1e-9)


def test_a_large_float64_array_is_copied_only_in_part():
    X = np.random.default_rng(0).normal(size=(1000, 20_000))
    Design(X[:5, :5])
    tracemalloc.start()
    Design(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * storage.LARGE < X.nbytes / 2


def test_addresses_do_not_leave_their_arrays():
    with pytest.raises(TypeError, match="cannot be pickled"):
        copy.deepcopy(Design(np.eye(3)))

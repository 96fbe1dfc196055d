"""Other decompositions to compare with. Each is called as ``f(X, k)``, like `l1csvd`."""

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Array, as_matrices, check_k
from ._linalg import MAD_TO_SD, column_signs, median_where, orthonormalize, unit_columns
from ._pca import l1pca
from ._results import SVDResult
from ._rpca import rpca

__all__ = ["l1pca_svd", "rpca_svd", "spherical_svd", "svd"]


def svd(X: ArrayLike, k: int) -> SVDResult:
    """Return the ordinary SVD, cut to k components.

    >>> svd([[3, 0], [0, 4]], 1).S
    array([4.])
    """
    X = as_matrices(X)
    return _truncated(X, check_k(k, X.shape))


def l1pca_svd(X: ArrayLike, k: int, *, method: str = "greedy") -> SVDResult:
    """Return the ordinary SVD of X projected on its k L1 principal components."""
    X = as_matrices(X)
    Q, _, converged = l1pca(X, k, method, full_output=True)
    W, S, Vh = np.linalg.svd(Q.mT @ X, full_matrices=False)
    return _signed(Q @ W, S, Vh, converged)


def rpca_svd(X: ArrayLike, k: int, *, lam: float | None = None) -> SVDResult:
    """Return the ordinary SVD of the low-rank part that `rpca` finds."""
    X = as_matrices(X)
    k = check_k(k, X.shape)
    split = rpca(X, lam=lam)
    return _truncated(split.L, k, split.converged)


def spherical_svd(X: ArrayLike, k: int) -> SVDResult:
    """Return spherical PCA: the directions of the samples once all have length one.

    Each S is sqrt(N) times the scores' standard deviation, estimated from their median
    absolute value. Vh is the scores, orthonormalized in order.
    """
    X = as_matrices(X)
    k = check_k(k, X.shape)
    U = np.linalg.svd(unit_columns(X), full_matrices=False)[0][..., :k]
    counts = (X != 0).max(axis=-2, keepdims=True)
    S = MAD_TO_SD * median_where(np.abs(U.mT @ X), counts) * np.sqrt(counts.sum(-1, keepdims=True))
    order = np.argsort(-S.mT, axis=-1, kind="stable")
    U, S = np.take_along_axis(U, order, -1), np.take_along_axis(S.mT, order, -1)[..., 0, :]
    return _signed(U, S, orthonormalize(X.mT @ U, k).mT)


def _truncated(X: Array, k: int, converged: ArrayLike = True) -> SVDResult:
    U, S, Vh = np.linalg.svd(X, full_matrices=False)
    return _signed(U[..., :k], S[..., :k], Vh[..., :k, :], converged)


def _signed(U: Array, S: Array, Vh: Array, converged: ArrayLike = True) -> SVDResult:
    signs = column_signs(U)
    return SVDResult(U * signs, S, Vh * signs.mT, np.full(S.shape[:-1], converged, bool)[()])

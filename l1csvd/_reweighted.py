"""Reweighting: from a robust start, flag the outlying samples and fit the rest (chapter 8)."""

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Array, Mask, as_matrices, check_count, check_k, check_number
from ._linalg import MAD_TO_SD, column_signs, lengths, median_where, unit_columns, unit_stack
from ._results import ReweightedResult, unstack


def reweighted_svd(
    X: ArrayLike, k: int, *, alpha: float = 1e-3, max_iter: int = 20
) -> ReweightedResult:
    """Take the SVD of the samples that a robust fit does not find outlying.

    The idea is classical in robust statistics. Spherical PCA gives a first subspace. A sample
    is flagged if it lies far out within the subspace, or far from it. The SVD of the other
    samples gives a better subspace, and the flags are revised until they stay the same.

    Parameters
    ----------
    X : (..., D, N) array_like
        Samples in columns. Nothing is centred.
    k : int
        The number of components, at most min(D, N).
    alpha : float in (0, 0.5)
        The nominal chance that each of the two tests flags a good Gaussian sample. With few
        samples the true rate is higher.
    max_iter : int
        The most times to flag and refit.

    Returns
    -------
    ReweightedResult
        Unpacks as ``U, S, Vh``. S is scaled by ``sqrt(N / kept)``, so that it estimates the
        singular values of N good samples. Vh gives the `flagged` samples no weight.

    Examples
    --------
    >>> X = np.outer([3, 4], np.ones(9))
    >>> X[:, 2] = [50, -70]
    >>> fit = reweighted_svd(X, 1)
    >>> fit.S.round(6), np.flatnonzero(fit.flagged)
    (array([15.]), array([2]))
    """
    from scipy.special import chdtri, ndtri  # here, because SciPy is slow to import

    X = as_matrices(X)
    k, max_iter = check_k(k, X.shape), check_count(max_iter, "max_iter")
    alpha = check_number(alpha, "alpha", 0, 0.5, ends="()")
    stack, scale = unit_stack(X)
    N, length = X.shape[-1], lengths(stack)
    counts = length > 0  # all-zero samples say nothing about the spread
    floor = np.maximum(1e-6 * median_where(length, counts), 1e-300)  # below this lies rounding
    score_cutoff = np.full(len(stack), np.sqrt(chdtri(k, alpha)))

    U = np.linalg.svd(unit_columns(stack), full_matrices=False)[0][:, :, :k]
    spread = MAD_TO_SD * median_where(np.abs(U.mT @ stack), counts[:, None, :])
    flagged, converged = np.ones(length.shape, dtype=bool), np.zeros(len(stack), dtype=bool)
    S, Vh = np.empty((len(stack), k)), np.empty((len(stack), k, N))
    for _ in range(max_iter):
        scores = U.mT @ stack
        score = lengths(scores / np.maximum(spread, floor[:, :, None]))
        residual = lengths(stack - U @ scores)
        residual_cutoff = np.maximum(_upper_fence(residual, counts, -ndtri(alpha)), floor)
        excess = np.maximum(score / score_cutoff[:, None], residual / residual_cutoff)
        # Keep a majority, and at least k samples, whatever the distances say.
        limit = np.sort(excess, axis=1)[:, [N - 1 - (N - k) // 2]]
        revised = excess > np.maximum(limit, 1)
        converged, flagged = (revised == flagged).all(axis=1), revised
        if converged.all():
            break
        redo = ~converged
        u, s, vh = np.linalg.svd(stack[redo] * ~flagged[redo, None, :], full_matrices=False)
        U[redo], S[redo], Vh[redo] = u[:, :, :k], s[:, :k], vh[:, :k]
        used = np.maximum((counts & ~flagged).sum(axis=1), 1)
        spread = (S / np.sqrt(used)[:, None])[:, :, None]

    signs, scale = column_signs(U), scale[:, None]
    S = S * np.sqrt(N / (~flagged).sum(axis=1, keepdims=True)) * scale
    fields = (
        *(U * signs, S, Vh * signs.mT, converged, flagged),
        *(score, residual * scale, score_cutoff, (residual_cutoff * scale)[:, 0]),
    )
    return ReweightedResult(*(unstack(field, X) for field in fields))


def _upper_fence(distance: Array, counts: Mask, z: float) -> Array:
    """Return the distance that lies z robust standard deviations above the median."""
    root = distance ** (2 / 3)  # the cube root of a sum of squares is nearly Gaussian
    centre = median_where(root, counts)
    return (centre + z * MAD_TO_SD * median_where(np.abs(root - centre), counts)) ** 1.5

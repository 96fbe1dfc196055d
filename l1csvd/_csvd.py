"""L1-cSVD: L1-PCA for the directions, re-orthogonalization for the rest (chapter 3)."""

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Seed, as_matrices, check_count, check_k
from ._linalg import column_signs, orthonormalize, rank_up_to, unit_stack
from ._pca import find_directions
from ._reorth import alternate, check_loop
from ._results import SVDResult, unstack


def l1csvd(
    X: ArrayLike,
    k: int,
    method: str = "greedy",
    n_oversamples: int = 10,
    damping: float = 0.5,
    rng: Seed = None,
    *,
    n_starts: int | None = None,
    max_iter: int = 30,
    tol: float = 1e-3,
) -> SVDResult:
    """Estimate the k leading singular values and vectors of X, resisting outlying samples.

    This is the L1-cSVD of Le and Markopoulos. ``n_oversamples=0, damping=0`` gives their
    Algorithm 1 as printed.

    Parameters
    ----------
    X : (..., D, N) array_like
        Samples in columns. Nothing is centred.
    k : int
        The number of components, at most min(D, N). Past the rank of X, S is zero.
    method, rng, n_starts
        As in `l1pca`. Without `rng`, the same input gives the same output.
    n_oversamples : int
        Work with ``min(k + n_oversamples, rank)`` directions, then keep the k with the largest
        singular values. The extra directions are what exposes the outliers.
    damping, max_iter, tol
        As in `reorthogonalize`.

    Returns
    -------
    SVDResult
        Unpacks as ``U, S, Vh``, and has the field `converged`.

    Examples
    --------
    >>> U, S, Vh = l1csvd(np.outer([3, 4], [1, 2, 2]), 1)
    >>> U.ravel().round(6), S.round(6)
    (array([0.6, 0.8]), array([15.]))
    """
    X = as_matrices(X)
    k = check_k(k, X.shape)
    wanted = k + check_count(n_oversamples, "n_oversamples", 0)
    loop = check_loop(damping, max_iter, tol)
    stack, scale = unit_stack(X)
    size, D, N = stack.shape
    widths = np.maximum(rank_up_to(stack, min(wanted, D, N)), 1)

    U, S, V = np.empty((size, D, k)), np.zeros((size, k)), np.empty((size, N, k))
    converged = np.empty(size, dtype=bool)
    for width in np.unique(widths):  # members of equal rank go together
        members = widths == width
        group = stack if members.all() else stack[members]
        Q, found = find_directions(group, int(width), method, n_starts, rng)
        fit = alternate(group.mT @ Q, None, *loop)
        keep = np.argsort(-fit.S, axis=1, kind="stable")[:, :k]
        S[members, : keep.shape[1]] = np.take_along_axis(fit.S, keep, axis=1)
        U[members] = orthonormalize(np.take_along_axis(Q, keep[:, None], axis=2), k)
        V[members] = orthonormalize(np.take_along_axis(fit.V, keep[:, None], axis=2), k)
        converged[members] = found & fit.converged
    signs = column_signs(U)
    fields = U * signs, S * scale[:, None], (V * signs).mT, converged
    return SVDResult(*(unstack(field, X) for field in fields))

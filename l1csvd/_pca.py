"""L1-PCA: choose the starts, run a sign search, keep the best (chapter 2)."""

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _signsearch as search
from ._checks import (
    Array,
    Mask,
    Seed,
    as_generator,
    as_matrices,
    check_choice,
    check_count,
    check_k,
)
from ._linalg import adjoint, column_signs, polar, squared_lengths, unit_stack
from ._results import L1PCAResult, build, unstack

_METHODS = ("greedy", "alternating", "bitflip", "exact")


@overload
def l1pca(
    X: ArrayLike, k: int, method: str = ..., *, n_starts: int | None = ..., rng: Seed = ...,
    full_output: Literal[False] = ...,
) -> Array: ...  # fmt: skip
@overload
def l1pca(
    X: ArrayLike, k: int, method: str = ..., *, n_starts: int | None = ..., rng: Seed = ...,
    full_output: Literal[True],
) -> L1PCAResult: ...  # fmt: skip
def l1pca(
    X: ArrayLike,
    k: int,
    method: str = "greedy",
    *,
    n_starts: int | None = None,
    rng: Seed = None,
    full_output: bool = False,
) -> Array | L1PCAResult:
    """Find k orthonormal directions Q that make the sum of ``abs(Q.T @ X)`` large.

    Parameters
    ----------
    X : (..., D, N) array_like
        Samples in columns. Nothing is centred. Complex data, for which the transpose is the
        conjugate one, needs the method "greedy" or "alternating".
    k : int
        The number of directions, at most min(D, N).
    method : {"greedy", "alternating", "bitflip", "exact"}
        "greedy" finds one direction at a time; the others find all k jointly. Only "exact" is
        sure to reach the maximum. It needs N <= 20 and N k <= 24, and "bitflip" needs
        N k^2 <= 5000.
    n_starts : int, optional
        Keep the best of this many searches. The default is 8 up to N = 500 and falls to 1 past
        N = 2000, because with many samples the local maxima differ little.
    rng : int or Generator, optional
        Start from random directions. By default nothing is random: the searches start from the
        longest samples, and the first joint search starts from the greedy answer.
    full_output : bool
        Return an `L1PCAResult`, which adds the objective and whether the search finished.

    Returns
    -------
    Q : (..., D, k) ndarray
        Greedy directions come in the order found, joint ones by falling share of the objective.
        The largest entry of each is positive.

    Examples
    --------
    >>> l1pca([[3, 0], [0, 4]], 1, method="exact").ravel()
    array([0.6, 0.8])
    """
    X = as_matrices(X, complex_ok=True)
    stack, scale = unit_stack(X)
    Q, converged = find_directions(stack, check_k(k, X.shape), method, n_starts, rng)
    if not full_output:
        return unstack(Q, X)
    objective = scale * np.abs(adjoint(Q) @ stack).sum(axis=(1, 2))
    return build(L1PCAResult, X, Q=Q, objective=objective, converged=converged)


def find_directions(
    X: Array, k: int, method: str, n_starts: int | None, rng: Seed
) -> tuple[Array, Mask]:
    """Run L1-PCA on a flat, scaled stack."""
    D, N = X.shape[1:]
    _check_method(method, X, k)
    count = min(8, max(1, 4000 // N)) if n_starts is None else check_count(n_starts, "n_starts")
    random = None if rng is None else as_generator(rng)

    def starts(X: Array, width: int = count, skip: int = 0) -> Array:
        if random is not None:
            return random.standard_normal((*X.shape[:2], width)).astype(X.dtype, copy=False)
        longest = np.argsort(-squared_lengths(X), axis=1)
        return np.take_along_axis(X, longest[:, None, (skip + np.arange(width)) % N], axis=2)

    if np.iscomplexobj(X):
        X = _without_common_phase(X)
    basis = None
    if D > N:  # the samples span at most N dimensions, so search there
        basis, X = np.linalg.qr(X)
    if method == "greedy":
        Q, converged = search.greedy(X, k, starts)
    elif method == "exact":
        Q, converged = search.exact(X, k)
    else:
        climb = search.alternating if method == "alternating" else search.bitflip
        first = search.greedy(X, k, starts)[0] if random is None else polar(starts(X, k))
        runs = [climb(X, first), *(climb(X, polar(starts(X, k, s))) for s in range(count - 1))]
        winner = np.argmax([np.abs(adjoint(Q) @ X).sum(axis=(1, 2)) for Q, _ in runs], axis=0)
        Q, converged = (np.array(p)[winner, np.arange(len(X))] for p in zip(*runs, strict=True))
    if method != "greedy":
        order = np.argsort(-np.abs(adjoint(Q) @ X).sum(axis=2), axis=1)
        Q = np.take_along_axis(Q, order[:, None, :], axis=2)
    Q = Q if basis is None else basis @ Q
    return Q * column_signs(Q), converged


def _without_common_phase(X: Array) -> Array:
    """Turn each member so that its largest entry is real, which changes no direction.

    Real data times a phase becomes exactly real again. Otherwise the climb would magnify the
    rounding in its imaginary parts, and the answer would depend on the phase.
    """
    X = X * column_signs(X.reshape(len(X), -1, 1))
    X.imag[np.abs(X.imag) < 1e-14 * np.abs(X.real)] = 0
    return X


def _check_method(method: str, X: Array, k: int) -> None:
    check_choice(method, "method", _METHODS)
    if np.iscomplexobj(X) and method in ("bitflip", "exact"):
        raise TypeError(
            f"X is complex, and method={method!r} tries only the signs +1 and -1. "
            "Use method='greedy' or 'alternating', which take complex data."
        )
    N = X.shape[2]
    if method == "exact" and (N > 20 or N * k > 24):
        limit = "N <= 20 and N * directions <= 24"
    elif method == "bitflip" and N * k**2 > 5000:
        limit = "N * directions**2 <= 5000"
    else:
        return
    raise ValueError(
        f"The problem is too large for method={method!r}, which needs {limit}: here N = {N} "
        f"and directions = {k}. Use method='greedy' or 'alternating', or ask for fewer "
        "directions (l1csvd asks for k + n_oversamples)."
    )

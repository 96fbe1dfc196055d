"""The re-orthogonalization problem: fit A with V times a diagonal, in the L1 norm (chapter 3)."""

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Array, as_matrices, as_real, check_count, check_number
from ._linalg import EPS, TINY, drop, lengths, polar, quick_polar, unit_stack
from ._results import ReorthogonalizeResult, unstack


def l1_scale(a: ArrayLike, v: ArrayLike) -> Array:
    """Return the sigma that minimizes the sum of ``abs(a - sigma * v)``.

    It is the median of the ratios a / v with weights abs(v). Where a whole interval is optimal
    the result is its lower end, and where v is all zeros it is 0.

    Parameters
    ----------
    a, v : (..., N) array_like
        Vectors along the last axis. The other axes broadcast.

    Returns
    -------
    sigma : float or (...) ndarray

    Examples
    --------
    >>> float(l1_scale([2, 4, 600], [1, 2, 1]))
    2.0
    """
    a, v = as_real(a, "a"), as_real(v, "v")
    mismatch = f"a and v must be vectors of one length, or stacks of them: {a.shape}, {v.shape}."
    if a.ndim == 0 or a.shape[-1:] != v.shape[-1:]:
        raise ValueError(mismatch)
    try:
        a, v = np.broadcast_arrays(a, v)
    except ValueError as error:
        raise ValueError(mismatch) from error
    sigma = _median_ratio(a, v)
    if not np.isfinite(sigma).all():
        raise ValueError("sigma is too large for a float. Scale a down or v up.")
    return sigma[()]


def _median_ratio(a: Array, v: Array) -> Array:
    with np.errstate(over="ignore"):  # a huge ratio has a tiny weight
        ratios = np.divide(a, v, out=np.zeros(a.shape), where=v != 0)
    # Positions count through the flattened array, which is the fastest way to look entries up.
    row_start = np.arange(0, a.size, a.shape[-1]).reshape(a.shape[:-1])
    order = ratios.argsort(axis=-1) + row_start[..., None]
    weight_so_far = np.abs(v).take(order).cumsum(axis=-1)
    middle = (weight_so_far >= weight_so_far[..., -1:] / 2).argmax(axis=-1)
    return ratios.take(order.take(row_start + middle))


def reorthogonalize(
    A: ArrayLike,
    *,
    damping: float = 0.5,
    V0: ArrayLike | None = None,
    max_iter: int = 30,
    tol: float = 1e-3,
) -> ReorthogonalizeResult:
    """Fit ``A ~ V * S`` with orthonormal V, by the loop of the paper's Algorithm 1.

    The sigma step sets each S[i] to ``l1_scale(A[:, i], V[:, i])``. The V step sets V to the
    polar factor of ``A / w``, where the weights w follow S.

    Parameters
    ----------
    A : (..., N, K) array_like
        The scores ``X.T @ U``, one row for each sample, with N >= K.
    damping : float in [0, 1)
        The weights move by ``w = w**damping * S**(1 - damping)``. The paper has 0, which can
        fall into a 2-cycle. Damping leaves the fixed points where they are.
    V0 : (..., N, K) array_like, optional
        Start from the polar factor of this matrix. The default is A with unit columns.
    max_iter : int
        The most sigma steps to take. A damped run that is still swinging widely at the end
        takes one step fewer if that leaves it on the lower phase of the swing.
    tol : float
        Stop once no entry of S changes by more than this share in one iteration.

    Returns
    -------
    ReorthogonalizeResult

    Examples
    --------
    >>> S, V = reorthogonalize([[3, 0], [4, 0], [0, 2]])
    >>> S.round(6)
    array([5., 2.])
    """
    A = as_matrices(A, "A")
    if A.shape[-2] < A.shape[-1]:
        raise ValueError(
            f"A must have at least as many rows (samples) as columns, but has shape {A.shape}. "
            "Pass X.T @ U, not U.T @ X."
        )
    if V0 is not None:
        V0 = as_matrices(V0, "V0")
        if V0.shape not in (A.shape, A.shape[-2:]):
            raise ValueError(f"V0 must have the shape of A, {A.shape}, but has {V0.shape}.")
        V0 = polar(unit_stack(np.broadcast_to(V0, A.shape))[0])
    stack, scale = unit_stack(A)
    fit = alternate(stack, V0, *check_loop(damping, max_iter, tol))
    S, S_history = fit.S * scale[:, None], fit.S_history * scale[:, None, None]
    fields = S, fit.V, fit.history, S_history, fit.iterations, fit.converged
    return ReorthogonalizeResult(*(unstack(field, A) for field in fields))


def check_loop(damping: float, max_iter: int, tol: float) -> tuple[float, int, float]:
    damping = check_number(damping, "damping", 0, 1)
    return damping, check_count(max_iter, "max_iter"), check_number(tol, "tol")


def alternate(
    A: Array, V0: Array | None, damping: float, max_iter: int, tol: float
) -> ReorthogonalizeResult:
    """Run the loop on a flat, scaled stack."""
    # With A = Q R, polar(A / w) = Q polar(R / w): each V step needs only a K x K factorization.
    Q, R = np.linalg.qr(A)
    w = np.maximum(lengths(R), TINY / EPS)
    floor = 1e-8 * w  # sparse data can give sigma = 0, which must not become a weight
    At = np.ascontiguousarray(A.mT)  # sorting is fastest along rows
    total = np.maximum(np.abs(At).sum(axis=(1, 2)), TINY)
    S, Vh, error = np.full(w.shape, np.inf), np.empty(At.shape), np.empty(len(A))
    iterations, converged = np.zeros(len(A), dtype=int), np.zeros(len(A), dtype=bool)
    active, history, S_history = np.arange(len(A)), [], []

    for t in range(1, max_iter + 1):
        Vt = V0.mT if t == 1 and V0 is not None else quick_polar(R / w[:, None, :]).mT @ Q.mT
        signed = _median_ratio(At, Vt)
        sigma = np.abs(signed)
        settled = (np.abs(sigma - S[active]) <= tol * np.maximum(sigma, floor)).all(axis=1)
        w = w**damping * np.maximum(sigma, floor) ** (1 - damping)

        # Damping cannot break the 2-cycle of extreme outliers. End it on its uninflated phase.
        low_phase = (sigma.sum(axis=1) < 0.9 * S[active].sum(axis=1)) & (damping > 0)
        leave = settled | (t == max_iter) | (low_phase & (1 < t == max_iter - 1))

        S[active], iterations[active], converged[active] = sigma, t, settled
        error[active] = np.abs(At - signed[:, :, None] * Vt).sum(axis=(1, 2))
        history.append(error / total)
        S_history.append(S.copy())
        if leave.any():  # finished members leave the loop
            Vh[active[leave]] = np.copysign(1.0, signed[leave, :, None]) * Vt[leave]
            if leave.all():
                break
            active, At, Q, R, w, floor = drop(leave, active, At, Q, R, w, floor)
    return ReorthogonalizeResult(
        S, Vh.mT, np.stack(history, axis=1), np.stack(S_history, axis=1), iterations, converged
    )

"""One fit for gaps, wrong entries and wrong samples (chapter 10)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Array, Mask, as_matrices, check_count, check_k, check_number
from ._linalg import MAD_TO_SD, column_signs, lengths, median_where, unit_columns
from ._results import SVDResult, unstack

_RESOLUTION = 1e-4  # the least noise, as a share of a feature's size; less would ruin the inverse
_SMALLEST = float(np.finfo(np.float64).smallest_subnormal)
_STRIKES = 3  # whatever is set aside this often stays out, so the flags cannot cycle


@dataclass(frozen=True, eq=False)
class CellwiseResult(SVDResult):
    """An `SVDResult` that also names the suspect samples and entries, and repairs the matrix.

    Attributes
    ----------
    flagged : (..., N) ndarray of bool
        The samples left out of the decomposition.
    flagged_entries : (..., D, N) ndarray of bool
        The entries that disagree with the rest of their sample. A gap is never flagged.
    repaired : (..., D, N) ndarray
        X with its gaps and flagged entries replaced by the fit, and the others untouched. In a
        flagged sample the replacements rest on suspect entries, so do not trust them.
    deviation : (..., D, N) ndarray
        How far each entry lies above what the sample's other trusted entries predict, in robust
        standard deviations of that prediction's error. NaN at a gap.
    noise : (..., D) ndarray
        The robust standard deviation of each feature about the fit, in the units of X.
    """

    flagged: Mask
    flagged_entries: Mask
    repaired: Array
    deviation: Array
    noise: Array


class _State(NamedTuple):
    U: Array
    spread: Array  # (..., 1, k): the standard deviation along each direction
    noise: Array  # (..., D, 1)
    used: Mask  # the entries from which the scores are found
    flagged: Mask  # (..., 1, N)
    flagged_entries: Mask
    entry_strikes: NDArray[np.int8]
    sample_strikes: NDArray[np.int8]
    repaired: Array
    deviation: Array


def cellwise_svd(
    X: ArrayLike, k: int, *, alpha: float = 1e-3, max_iter: int = 200, tol: float = 1e-2
) -> CellwiseResult:
    """Take the SVD of a matrix that has gaps, wrong entries and wrong samples.

    Each entry is predicted from the other entries of its sample, and flagged if it is far from
    that prediction. A sample is flagged if over a quarter of its entries are, or if it lies far
    out within the subspace. Gaps and flagged entries are filled from the fit, the SVD of the
    unflagged samples gives a better fit, and all this is repeated. The ideas are those of DDC
    (Rousseeuw and Van den Bossche) and MacroPCA (Hubert, Rousseeuw and Van den Bossche).

    Parameters
    ----------
    X : (..., D, N) array_like
        Real samples in columns. NaN, None or a masked entry is a gap. Every feature and every
        sample needs at least one entry. Nothing is centred or scaled.
    k : int
        The number of components, at most min(D, N). Entries check each other only if a sample
        has well over k of them: aim for 3 k.
    alpha : float in (0, 0.5)
        The nominal chance of flagging a good Gaussian entry, and of flagging a good Gaussian
        sample for its scores.
    max_iter : int
        The most times to flag and refit.
    tol : float
        Stop once the flags stay the same, and the filled entries move by less than this many
        times their feature's noise, in root mean square.

    Returns
    -------
    CellwiseResult
        Unpacks as ``U, S, Vh``, the SVD of the `repaired` matrix without the `flagged` samples.
        S is scaled by ``sqrt(N / kept)``, so that it estimates the singular values of N good
        samples. With no gaps and no flags this is the ordinary SVD.

    Notes
    -----
    A feature's noise is judged by a median, and taken to be at least 1e-4 of its size. So centre
    data that lies far from the origin, and expect the rare values of a feature that is mostly
    constant to be flagged.

    Examples
    --------
    >>> X = np.outer([1.0, 2, 3, 4, 5], np.arange(1, 21))
    >>> X[0, 2], X[3, 9] = np.nan, 400
    >>> fit = cellwise_svd(X, 1)
    >>> np.argwhere(fit.flagged_entries)
    array([[3, 9]])
    >>> fit.repaired[[0, 3], [2, 9]].round(3)
    array([ 3., 40.])
    """
    from scipy.special import chdtri, stdtrit  # here, because SciPy is slow to import

    gaps = np.isnan(np.asarray(X, dtype=float))
    X = as_matrices(np.where(gaps, 0, X))
    k, max_iter = check_k(k, X.shape), check_count(max_iter, "max_iter")
    alpha, tol = check_number(alpha, "alpha", 0, 0.5, ends="()"), check_number(tol, "tol")
    _check_coverage(gaps)
    stack, seen = (M.reshape(-1, *X.shape[-2:]) for M in (X, ~gaps))
    counts = (stack != 0).any(axis=1, keepdims=True)  # zero samples say nothing about the spread
    # Student's t allows for a noise judged from few entries; a median uses 37 % of them.
    freedom = 0.37 * ((seen & counts).sum(axis=2, keepdims=True) - k)
    cutoff = -stdtrit(np.maximum(freedom, 0.5), alpha / 2)

    states, converged = [], np.zeros(len(stack), dtype=bool)
    for i in range(len(stack)):
        one = slice(i, i + 1)
        state = _start(stack[one], seen[one], counts[one], k)
        for _ in range(max_iter):
            old = state
            state = _step(stack[one], seen[one], counts[one], cutoff[one], chdtri(k, alpha), old)
            converged[i] = _settled(old, state, seen[one], tol)[0]
            if converged[i]:
                break
        states.append(state)
    state = _State(*map(np.concatenate, zip(*states, strict=True)))

    kept = ~state.flagged
    U, S, Vh = np.linalg.svd(state.repaired * kept, full_matrices=False)
    signs = column_signs(U[:, :, :k])
    fields = {
        "U": U[:, :, :k] * signs,
        "S": S[:, :k] / np.sqrt(kept.mean(axis=2)),
        "Vh": Vh[:, :k] * signs.mT,
        "converged": converged,
        "flagged": state.flagged[:, 0],
        "flagged_entries": state.flagged_entries,
        "repaired": state.repaired,
        "deviation": np.where(seen, state.deviation, np.nan),
        "noise": state.noise[:, :, 0],
    }
    return CellwiseResult(**{name: unstack(field, X) for name, field in fields.items()})


def predict(X: Array, used: Mask, L: Array, noise: Array) -> tuple[Array, Array]:
    """Fit each sample's `used` entries by ``L @ t``, for scores t of standard deviation one.

    Return the scores (..., k, N), and each entry's deviation from what the other used entries
    of its sample predict. L is (..., D, k), noise is (..., D, 1), and X is finite.
    """
    k = L.shape[-1]
    B, Y = L / noise, _ratio(X, noise)
    outer = (B[..., :, None] * B[..., None, :]).reshape(*B.shape[:-1], k * k)
    C = np.linalg.inv(np.eye(k) + (used.mT @ outer).reshape(*X.shape[:-2], -1, k, k))
    t = np.einsum("...jab,...jb->...aj", C, (used * Y).mT @ B)
    h = outer @ C.reshape(*C.shape[:-2], k * k).mT  # the variance of each fitted entry
    return t, (Y - B @ t) / np.sqrt(np.maximum(np.where(used, 1 - h, 1 + h), 1e-6))


def _step(
    X: Array, seen: Mask, counts: Mask, cutoff: Array, score_cutoff: float, old: _State
) -> _State:
    """Predict, flag, repair and refit, once."""
    L, (N, k) = old.U * old.spread, (X.shape[-1], old.U.shape[-1])
    t, z = predict(X, old.used, L, old.noise)
    z = z / np.maximum(_robust_sd(z, seen & counts & ~old.flagged), _floor(L) / old.noise)

    excess = seen * np.abs(z) / cutoff
    bad = (excess > 1) | (old.entry_strikes >= _STRIKES)
    # A wrong entry makes its neighbours look wrong too, so only the worst leave the scores.
    worst = excess >= 0.7 * (excess * old.used).max(axis=-2, keepdims=True)
    used = seen & (~bad | (old.used & ~worst))

    share = bad.sum(axis=-2, keepdims=True) / seen.sum(axis=-2, keepdims=True)
    oddness = np.maximum(4 * share, (t**2).sum(axis=-2, keepdims=True) / score_cutoff)
    oddness = np.where(old.sample_strikes >= _STRIKES, np.inf, oddness)
    # Keep a majority, and at least k samples, whatever the tests say.
    flagged = oddness > np.maximum(np.sort(oddness)[..., [N - 1 - (N - k) // 2]], 1)

    repaired, kept = np.where(seen & ~bad, X, L @ t), counts & ~flagged
    U, S, _ = np.linalg.svd(repaired * kept, full_matrices=False)
    U, spread = U[..., :k], S[..., None, :k] / np.sqrt(np.maximum(kept.sum(-1, keepdims=True), 1))
    return _State(
        U=U,
        spread=spread,
        noise=_noise(repaired * kept, U, spread, seen & ~bad & kept),
        used=used,
        flagged=flagged,
        flagged_entries=bad,
        entry_strikes=old.entry_strikes + (old.used & ~used),
        sample_strikes=old.sample_strikes + (flagged & ~old.flagged),
        repaired=repaired,
        deviation=z,
    )


def _start(X: Array, seen: Mask, counts: Mask, k: int) -> _State:
    """Take spherical PCA of the entries, clipped at two robust standard deviations."""
    size = _robust_sd(X, X != 0)
    clipped = np.clip(X, -2 * size, 2 * size)
    U = np.linalg.svd(unit_columns(clipped), full_matrices=False)[0][..., :k]
    spread = _robust_sd(U.mT @ clipped, counts).mT
    return _State(
        U=U,
        spread=spread,
        noise=_noise(clipped, U, spread, seen & counts),
        used=seen & (np.abs(X) <= 3 * size),
        flagged=np.zeros_like(counts),
        flagged_entries=seen,  # no step ends like this, so the first one never counts as settled
        entry_strikes=np.zeros(X.shape, dtype=np.int8),
        sample_strikes=np.zeros(counts.shape, dtype=np.int8),
        repaired=clipped,
        deviation=np.zeros(X.shape),
    )


def _settled(old: _State, new: _State, seen: Mask, tol: float) -> Mask:
    filled = (~seen | new.flagged_entries) & ~new.flagged
    moved = _ratio(new.repaired - old.repaired, new.noise) * filled
    changed = (new.used != old.used) | (new.flagged_entries != old.flagged_entries)
    changed = (changed & ~new.flagged) | (new.flagged != old.flagged)
    return ~changed.any((1, 2)) & ((moved**2).sum((1, 2)) <= tol**2 * filled.sum((1, 2)))


def _noise(X: Array, U: Array, spread: Array, trusted: Mask) -> Array:
    """Return each feature's noise. A residual holds only the share of it outside the span of U."""
    outside = np.maximum(1 - (U**2).sum(axis=-1, keepdims=True), 1e-6)
    noise = _robust_sd(X - U @ (U.mT @ X), trusted) / np.sqrt(outside)
    return np.maximum(noise, _floor(U * spread))


def _floor(L: Array) -> Array:
    size = lengths(L.mT)[..., None]
    return np.maximum(_RESOLUTION * size, 1e-12 * size.max(axis=-2, keepdims=True) + _SMALLEST)


def _robust_sd(values: Array, mask: Mask) -> Array:
    return MAD_TO_SD * median_where(np.abs(values), mask)


def _ratio(X: Array, noise: Array) -> Array:
    """Return X in units of the noise, cut off where its square could overflow."""
    with np.errstate(over="ignore"):
        return np.clip(X / noise, -1e100, 1e100)


def _check_coverage(gaps: Mask) -> None:
    for axis, line, kind in [(-1, "Row", "feature"), (-2, "Column", "sample")]:
        empty = np.argwhere(gaps.all(axis=axis)).tolist()
        if empty:
            *member, first = empty[0]
            raise ValueError(
                f"{line} {first} of {f'matrix {member} of ' if member else ''}X has only gaps "
                f"({len(empty)} such in all). Nothing can be said of an empty {kind}: drop it."
            )

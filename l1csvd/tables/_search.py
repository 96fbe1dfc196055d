"""Find the ordinary rows: start from the tightest half, and readmit whatever fits it."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, Mask
from .._linalg import unit_columns
from ._cloud import Cloud, Plan, describe
from ._models import Ellipsoid, Plane, fence

WILD = 5  # robust standard deviations from its column's median
ROWS_PER_COLUMN = 3  # with fewer, the tightest half says too little about a full covariance


@dataclass(frozen=True, eq=False)
class Search:
    """The fit, the rows that made it, and the entries of theirs that it left out."""

    cloud: Cloud
    kept: Mask
    blanked: Mask


def search(Z: Array, k: int, grain: Array, units: Array, alpha: float) -> Search:
    """Fit k directions to the ordinary rows, and then, if rows are plenty, all directions."""
    (N, D), gaps = Z.shape, np.isnan(Z)
    counts = (~gaps).sum(axis=0)
    grain = np.where(counts < min(20, N / 2), 1, grain)
    wild = np.abs(Z) > WILD
    absurd = wild.sum(axis=1) > np.maximum((~gaps).sum(axis=1) // 3, 1)
    tame = np.where(wild, np.nan, Z)
    guess = np.zeros(Z.shape)
    if np.isnan(tame).any():
        guess = Plane(tame, guess, k, grain, units, alpha).guess(tame).filled
    # Blanking a row's wild entries makes it look tame, so start without such rows if we can.
    pools = np.array([~wild.any(axis=1), ~absurd, np.ones(N, dtype=bool)])
    pool = pools[np.argmax(pools.sum(axis=1) >= _half(N, k))]
    X = np.where(np.isnan(tame), guess, Z) * units
    start = _first_half(X, pool, k, grain * units, alpha)
    missing = gaps.sum(axis=1)
    plan = Plan(k, grain, units, alpha, missing <= np.sort(missing)[min(N // 4, 20)])
    # So few rows give poor directions, and cutoffs that would admit anything. Grow by rank first.
    for share in (0.5, 0.6, 0.7):
        cloud = describe(tame, start, guess, plan)
        excess = (cloud.distances(tame, start) / cloud.cutoffs).max(axis=1)
        nearest = pool & (excess <= min(np.quantile(excess, share), 1))
        start = nearest if nearest.sum() > start.sum() else start
    found = _readmit(Z, start, wild, guess, plan)

    if N * (1 - gaps.mean()) ** 2 < ROWS_PER_COLUMN * D:
        return found
    # A column with few values could be predicted exactly from the others, by chance.
    coarse = np.where(counts < ROWS_PER_COLUMN * D, np.maximum(grain, 1), grain)
    tame, start = np.where(found.blanked, np.nan, Z), found.kept
    guess = found.cloud.models[0].guess(tame).filled
    if np.isnan(tame).any():
        guess = Ellipsoid(tame[start], guess[start], coarse, alpha).guess(tame).filled
    # Filled values fit too well, so rows with gaps would crowd the tightest half.
    complete = start & ~np.isnan(tame).any(axis=1)
    if complete.sum() >= max(ROWS_PER_COLUMN * D, N / 2):
        start = _tightest(guess, complete, _half(int(N * complete.sum() / start.sum()), D), coarse)
    else:
        start = _tightest(guess, start, _half(N, D), coarse)
    return _readmit(Z, start, found.blanked, guess, plan._replace(full_grain=coarse))


def _half(N: int, dimensions: int) -> int:
    return (N + dimensions + 1) // 2


def _first_half(X: Array, pool: Mask, k: int, grain: Array, alpha: float) -> Mask:
    """Return the tightest half along k spherical directions, less the rows far from them."""
    centre = np.median(X[pool], axis=0)
    U = np.linalg.svd(unit_columns((X[pool] - centre).T), full_matrices=False)[0]
    half = _tightest(X @ U[:, :k], pool, _half(len(X), k), np.sqrt(grain**2 @ U[:, :k] ** 2))
    more = U[:, : min(k + 2, len(X) // 8)]  # a cluster of outliers may be what the next two show
    if more.shape[1] > k:
        both = half & _tightest(X @ more, pool, _half(len(X), k + 2), np.sqrt(grain**2 @ more**2))
        half = both if both.sum() >= 2 * (k + 2) else half
    U = U[:, :k]
    X = X - np.median(X[half], axis=0)
    off = ((X - X @ U @ U.T) ** 2).sum(axis=1)
    near = half & (off <= fence(off[half], alpha) + 9 * grain @ grain)
    return near if near.sum() >= k + 2 else half


def _tightest(X: Array, pool: Mask, h: int, grain: Array) -> Mask:
    """Seek the h rows of the pool whose covariance has the least determinant.

    This is the search of Rousseeuw and Van Driessen: from many small random starts, take the
    h rows nearest to the current fit and fit again. The starts compete on a sample of the rows.
    """
    rng, rows, D = np.random.default_rng(0), np.flatnonzero(pool), X.shape[1]
    if h >= len(rows):
        return pool
    rows = rows[np.argsort(np.abs(X[rows]).sum(axis=1))]  # so that their order does not matter
    sample = X[rng.permutation(rows)[: max(600, 8 * D)]]
    size = max(h * len(sample) // len(rows), D + 1)
    starts = int(np.clip(2e5 / D**2, 10, 250))
    picks = rng.random((starts, len(sample))).argsort(axis=1)[:, : D + 1]
    squares = np.vstack([_ellipsoids(sample[picks], sample, grain)[0],
                         _ellipsoids(sample[None], sample, grain)[0],
                         ((sample - np.median(sample, axis=0)) ** 2).sum(axis=1)])  # fmt: skip
    for survivors in (starts + 2, starts + 2, 10, 10, 10, 10, 10, 10, 10, 1):
        halves = sample[np.argpartition(squares, size - 1, axis=1)[:, :size]]
        squares, volume = _ellipsoids(halves, sample, grain)
        best = np.argsort(volume)[:survivors]
        squares, half = squares[best], halves[best[0]]
    for _ in range(3):
        nearest = rows[np.argsort(_ellipsoids(half[None], X[rows], grain)[0][0])[:h]]
        half = X[nearest]
    return np.isin(np.arange(len(X)), nearest)


def _ellipsoids(groups: Array, X: Array, grain: Array) -> tuple[Array, Array]:
    """Fit each group of rows. Return the squared distances of X, and the log determinants."""
    centres = groups.mean(axis=1, keepdims=True)
    covariances = (groups - centres).mT @ (groups - centres) / groups.shape[1]
    values, vectors = np.linalg.eigh(covariances + np.diag(grain**2))
    values = np.maximum(values, 1e-14 * values[:, -1:])
    white = (X - centres) @ (vectors / np.sqrt(values)[:, None, :])
    return np.einsum("sni,sni->sn", white, white), np.log(values).sum(axis=1)


def _readmit(Z: Array, kept: Mask, blanked: Mask, guess: Array, plan: Plan) -> Search:
    """Fit the kept rows, keep the rows that the fit finds ordinary, and repeat until they recur."""
    visited, mend, ordinary, least = set(), False, -1, _half(len(Z), plan.k)
    # While their number grows, admit the overall distance's near misses too, or it can stall at a
    # shoulder of the cloud. With few rows the cutoffs are generous already.
    growing = plan.full_grain is not None and len(Z) >= 100
    for _ in range(40):
        cloud = describe(np.where(blanked, np.nan, Z), kept, guess, plan)
        found = Search(cloud, kept, blanked)
        visited.add((kept.tobytes(), blanked[kept].tobytes()))

        ratios = cloud.distances(Z, kept) / cloud.cutoffs
        excess = (ratios / [1, 1, 1.15] if growing else ratios).max(axis=1)
        if (excess <= 1).sum() <= ordinary + len(Z) // 1000:
            # Where most rows have a wrong entry, the fit must make do with the rest of those rows.
            mend, growing, excess = mend or ordinary < least, False, ratios.max(axis=1)
        ordinary = int((excess <= 1).sum())
        bar = max(1, np.sort(excess)[least - 1])  # keep a majority, whatever they are like
        asked = (excess <= bar) | mend
        fitted, blanked = kept[:, None] & ~blanked, np.zeros(Z.shape, dtype=bool)
        # Unless wrong entries abound, blank only gross ones: trimming a tail shrinks the cloud.
        margin = np.where(mend | (cloud.calm < 1), 1, 1.5)
        blanked[asked] = cloud.blame(Z[asked], fitted[asked], margin)[0]
        rest = np.where(blanked, np.nan, Z)
        if mend:
            excess = (cloud.distances(rest, kept) / cloud.cutoffs).max(axis=1)
            bar = max(1, np.sort(excess)[least - 1])
        kept = excess <= bar
        blanked |= (kept & (excess > 1))[:, None] & (np.abs(Z) > WILD)
        settled = not growing and (mend or ordinary >= least)
        changed = (kept != found.kept) | kept & (blanked != found.blanked).any(axis=1)
        recurs = (kept.tobytes(), blanked[kept].tobytes()) in visited
        if settled and (recurs or changed.mean() < 1e-3):
            break
        if np.isnan(rest).any():
            guess = cloud.models[-1].guess(rest).filled
    return found

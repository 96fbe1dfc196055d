"""Two descriptions of a cloud: by k directions and noise, and by its whole covariance.

Samples are in rows here, NaN is a gap, and the columns come robustly standardized. A column's
`grain` is the least standard deviation that it is granted, so that ties make no exact fit.
A grain of 1 marks a column that is too coarse or too empty to show any but gross errors.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri, stdtrit

from .._checks import Array, Mask
from .._linalg import MAD_TO_SD


class Guess(NamedTuple):
    """What the other entries of its row say about each entry."""

    filled: Array  # the rows, with their gaps filled
    surprise: Array  # an entry's distance from its prediction, in standard deviations; 0 in a gap
    doubt: Array  # the variance of a filled value; 0 elsewhere
    reach: Array  # for each row, the squared Mahalanobis length of what the predictions rest on


def mahalanobis_cutoff(dimensions: Array | int, n: Array | float, alpha: float) -> Array:
    """Return the squared distance that a new sample exceeds with chance alpha, after n others."""
    spare = np.maximum(n - dimensions, 1)
    return dimensions * (n + 1) / spare * fdtri(dimensions, spare, 1 - alpha)


def fence(squares: Array, alpha: float) -> float:
    """Return the sum of squares that one more like these exceeds with chance alpha."""
    root = np.cbrt(squares)  # nearly Gaussian
    middle = np.median(root)
    # A MAD is as uncertain as the standard deviation of about half as many values.
    z = -stdtrit(max(len(root) / 2, 2), alpha)
    return float(middle + z * MAD_TO_SD * np.median(np.abs(root - middle))) ** 3


class Plane:
    """A centre and k directions, which give a row its score distance and residual distance.

    `units` turns the standardized columns into those in which lengths are measured.
    """

    def __init__(
        self, Z: Array, guess: Array, k: int, grain: Array, units: Array, alpha: float
    ) -> None:
        n, seen = len(Z), ~np.isnan(Z)
        self.units, self.predictors, self.counts = units, k, seen.sum(axis=0)
        filled, floor = np.where(seen, Z, guess), (grain * units) ** 2
        self.misjudged = np.ones(len(grain))
        # Filled values vary too little. Unless that is made up for, a minor direction collapses.
        unseen = np.zeros((0, Z.shape[1]))
        for _ in range(30):
            self.centre = filled.mean(axis=0)
            X = (filled - self.centre) * units
            _, S, Vh = np.linalg.svd(np.vstack([X, unseen]), full_matrices=False)
            self.U, self.spread = Vh[:k].T, S[:k] / np.sqrt(n)
            residual = X - X @ self.U @ self.U.T
            self.noise = (residual**2 * seen).sum(axis=0) / np.maximum(self.counts, 1) + floor
            if seen.all():
                break
            before, (filled, _, doubt, _) = filled, self.guess(Z)
            if n > Z.shape[1]:
                unseen = np.diag(np.sqrt(doubt.sum(axis=0)) * units)
            if ((filled - before) ** 2).sum() < 1e-4 * min((~seen).sum(), n):
                break
        self.slack = floor @ self.U**2
        # A coarse column would swamp the residuals, unless it is a small part of them.
        self.coarse = (grain >= 1) & (floor > (self.noise - floor).sum() / 12)
        # The directions soak up some noise, most of all in the columns that they lean on.
        surprises = (self.guess(Z).surprise ** 2).sum(axis=0) / np.maximum(self.counts, 1)
        self.misjudged = np.maximum(surprises, 1)

        # A row flatters a fit that it took part in. So each is judged by the fit to the others.
        plain = self.squares(Z)
        self.flattery = np.zeros_like(plain)
        if n < 200 * k or n < 20 * Z.shape[1]:
            self.flattery = self._flattery(X @ Vh.T, S**2, k)
        residuals = plain[:, 1] + self.flattery[:, 1]
        fine = floor if self.coarse.all() else floor * (grain < 1)
        rounding = np.median(residuals) + fine.sum() + 9 * fine.max() + 1e-12 * floor.max()
        root = np.cbrt(residuals)
        usual = (root.mean() - stdtrit(n - 1, alpha) * root.std(ddof=1) * np.sqrt(1 + 1 / n)) ** 3
        self.cutoffs = np.array(
            [mahalanobis_cutoff(k, n, alpha), max(fence(residuals, alpha), usual, rounding)]
        )

    def _flattery(self, scores: Array, energy: Array, k: int) -> Array:
        """Return what each row's squared distances gain when the fit is made without it.

        That fit is sought among the k directions and the direction of the row's own residual.
        """
        n, rest = len(scores), scores[:, k:] ** 2
        off = rest.sum(axis=1)
        row = np.column_stack([scores[:, :k], np.sqrt(off)])
        scatter = -n / (n - 1) * row[:, :, None] * row[:, None, :]
        scatter[:, range(k), range(k)] += energy[:k]
        scatter[:, k, k] += rest @ energy[k:] / np.maximum(off, 1e-300)
        values, vectors = np.linalg.eigh(scatter)
        parts = (n / (n - 1) * np.einsum("ni,nij->nj", row, vectors)) ** 2
        variances = np.maximum(values[:, :0:-1], 0) / (n - 1) + self.slack
        score = (parts[:, :0:-1] / variances).sum(axis=1)
        score -= (scores[:, :k] ** 2 / (self.spread**2 + self.slack)).sum(axis=1)
        return np.column_stack([score, parts[:, 0] - off])

    def squares(self, Z: Array) -> Array:
        """Return each row's squared score distance and squared residual distance."""
        seen = ~np.isnan(Z)
        gappy = ~seen.all(axis=1)
        X = Z.copy()
        X[gappy] = self.guess(Z[gappy]).filled
        X = (X - self.centre) * self.units
        scores = X @ self.U
        allowance = self.coarse * (4 * self.units) ** 2
        off = (np.maximum((X - scores @ self.U.T) ** 2 - allowance, 0) * seen).sum(axis=1)
        # A sum of fewer squares is smaller and more erratic. Put it on the scale of a whole row.
        noise = self.noise * (~self.coarse | self.coarse.all())
        share = noise / noise.sum()
        part = np.maximum(seen[gappy] @ share, 1e-12)
        terms = part**2 / np.maximum(seen[gappy] @ share**2, 1e-300) * (share @ share)
        usual = np.cbrt(noise.sum())
        root = usual + (np.cbrt(off[gappy] / part) - usual) * np.sqrt(np.minimum(terms, 1))
        off[gappy] = np.maximum(root**3, off[gappy])
        return np.column_stack([(scores**2 / (self.spread**2 + self.slack)).sum(axis=1), off])

    def guess(self, Z: Array) -> Guess:
        seen, k = ~np.isnan(Z), self.predictors
        size = np.sqrt(self.noise + 1e-10 * self.U**2 @ self.spread**2)
        W = self.U * self.spread / size[:, None]
        X = np.where(seen, Z - self.centre, 0) * self.units / size
        # Ridge regression of each row on W. Complete rows share one matrix.
        gappy = ~seen.all(axis=1)
        pairs = (W[:, :, None] * W[:, None, :]).reshape(len(W), -1)
        whole = np.linalg.inv(np.eye(k) + W.T @ W)
        each = np.linalg.inv(np.eye(k) + (seen[gappy] @ pairs).reshape(-1, k, k))
        scores, leverage = X @ W @ whole, np.tile(pairs @ whole.ravel(), (len(Z), 1))
        scores[gappy] = np.einsum("ni,nij->nj", X[gappy] @ W, each)
        leverage[gappy] = each.reshape(-1, k * k) @ pairs.T
        fitted, back = scores @ W.T, size / self.units
        return Guess(
            filled=np.where(seen, Z, self.centre + fitted * back),
            surprise=seen
            * (X - fitted)
            / np.sqrt(np.maximum(1 - leverage, 1e-12) * self.misjudged),
            doubt=~seen * (1 + leverage) * back**2 * self.misjudged,
            reach=(scores**2).sum(axis=1),
        )


class Ellipsoid:
    """A centre and a full covariance, which give a row its Mahalanobis distance."""

    def __init__(self, Z: Array, guess: Array, grain: Array, alpha: float) -> None:
        (n, D), seen = Z.shape, ~np.isnan(Z)
        self.predictors, self.counts, self.alpha = D - 1, seen.sum(axis=0), alpha
        self.known = np.where(grain < 1, self.counts, n)
        filled = np.where(seen, Z, guess)
        unseen = np.diag((~seen).sum(axis=0) * 0.1)
        before = np.full(n, -1.0)
        for _ in range(50):  # the EM algorithm
            self.centre = filled.mean(axis=0)
            X = filled - self.centre
            values, vectors = np.linalg.eigh((X.T @ X + unseen) / n + np.diag(grain**2))
            self.whiten = vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1]))
            (filled, _, _, plain), unseen = self._condition(Z, surprises=False)
            if seen.all() or np.quantile(np.abs(np.sqrt(plain) - before), 0.995) < 0.02:
                break
            before = np.sqrt(plain)
        self.cutoffs = np.array([mahalanobis_cutoff(D, max(n * seen.mean(), D + 2), alpha)])
        left_out = plain * n / np.maximum(n - 1 - plain, 1e-3)
        self.flattery = ((left_out - plain) * self._stretch(seen))[:, None]

    def _stretch(self, seen: Mask) -> Array:
        """Return the factors that put rows with gaps on the scale of the one cutoff."""
        sizes = np.maximum(seen.sum(axis=1), 1)
        # What the fit knows of a row rests on as many rows as its emptiest column has.
        support = np.maximum(np.where(seen, self.known, self.known.max()).min(axis=1), sizes + 2)
        cases, case = np.unique(support * (seen.shape[1] + 1) + sizes, return_inverse=True)
        n, sizes = np.divmod(cases, seen.shape[1] + 1)
        return self.cutoffs[0] / mahalanobis_cutoff(sizes, n, self.alpha)[case]

    def squares(self, Z: Array) -> Array:
        """Return each row's squared Mahalanobis distance, as a column."""
        reach = self._condition(Z, surprises=False)[0].reach
        return (reach * self._stretch(~np.isnan(Z)))[:, None]

    def guess(self, Z: Array) -> Guess:
        return self._condition(Z, surprises=True)[0]

    def _condition(self, Z: Array, surprises: bool) -> tuple[Guess, Array]:
        """Return the guess, and the sum over the rows of the covariance of their filled values."""
        gaps, P = np.isnan(Z), self.whiten @ self.whiten.T
        X, missing = np.where(gaps, 0, Z - self.centre), gaps.sum(axis=1)
        precision = np.tile(np.diag(P), (len(Z), 1))
        doubt, unseen = np.zeros(Z.shape), np.zeros(P.shape)
        for count in np.unique(missing[missing > 0]):
            alike = np.flatnonzero(missing == count)
            for rows in np.array_split(alike, 1 + len(alike) * count * len(P) // 10**7):
                at = np.nonzero(gaps[rows])[1].reshape(-1, count)
                block = at[:, :, None], at[:, None, :]
                pull = np.take_along_axis(X[rows] @ P, at, axis=1)
                X[rows[:, None], at] = -np.linalg.solve(P[block], pull[:, :, None])[:, :, 0]
                covariance = np.linalg.inv(P[block])
                doubt[rows[:, None], at] = np.einsum("nii->ni", covariance)
                np.add.at(unseen, block, covariance)
                if surprises:
                    precision[rows] -= (P[at] * np.linalg.solve(P[block], P[at])).sum(axis=1)
        white = X @ self.whiten
        surprise = ~gaps * (white @ self.whiten.T) / np.sqrt(np.maximum(precision, 1e-3))
        return Guess(X + self.centre, surprise, doubt, (white**2).sum(axis=1)), unseen

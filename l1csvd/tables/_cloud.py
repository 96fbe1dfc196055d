"""The fit to a given set of rows, and its verdict on any row or entry."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._checks import Array, Mask
from .._linalg import MAD_TO_SD, median_where
from ._models import Ellipsoid, Plane, fence


class Plan(NamedTuple):
    """What to fit: a plane, and an ellipsoid too if it is given a grain."""

    k: int
    grain: Array
    units: Array
    alpha: float
    fullest: Mask  # the rows with the fewest gaps
    full_grain: Array | None = None


@dataclass(frozen=True, eq=False)
class Cloud:
    """The fit to the ordinary rows. The last of its models judges single entries."""

    models: list[Plane | Ellipsoid]
    alpha: float
    calm: Array  # the usual surprise in each column, where 1 is Gaussian

    @property
    def cutoffs(self) -> Array:
        return np.sqrt(np.concatenate([model.cutoffs for model in self.models]))

    def distances(self, Z: Array, fitted: Mask) -> Array:
        """Return a column for each distance. `fitted` marks the rows that made the fit, if any."""
        squares = np.hstack([model.squares(Z) for model in self.models])
        if fitted.any():
            squares[fitted] += np.hstack([model.flattery for model in self.models])
        squares[np.isnan(Z).all(axis=1)] = 0
        return np.sqrt(np.maximum(squares, 0))

    def blame(self, Z: Array, fitted: Mask, margin: Array | float = 1) -> tuple[Mask, Mask]:
        """Return the entries at odds with their rows, and those of them that are clearly to blame.

        The most surprising entry of a row is blanked, then the next, until none surprises. A row
        that loses over a third of its entries is odd as a whole, and keeps them all. `fitted`
        marks the entries that made the fit.
        """
        model, D = self.models[-1], Z.shape[1]
        n = np.maximum(model.counts, model.predictors + 3)
        spare = n - model.predictors - 1
        t = -stdtrit(spare, self.alpha / (2 * D))
        limit = t * np.sqrt(n / np.where(fitted, spare - 1 + t**2, spare))
        limit *= self.calm * margin
        allowed = np.maximum((~np.isnan(Z)).sum(axis=1) // 3, 1)

        wrong, unclear = np.zeros(Z.shape, dtype=bool), np.zeros(Z.shape, dtype=bool)
        rows, surprise = np.arange(len(Z)), np.abs(model.guess(Z).surprise)
        while True:
            go_on = (surprise > limit[rows]).any(axis=1) & (wrong[rows].sum(1) <= allowed[rows])
            rows, surprise = rows[go_on], surprise[go_on]
            if not len(rows):
                break
            over = np.where(surprise > limit[rows], surprise, 0)
            worst = np.zeros(over.shape, dtype=bool)  # in a wide table, several at a time
            np.put_along_axis(worst, np.argsort(-over, axis=1)[:, : 1 + D // 40], True, axis=1)
            worst &= over > 0
            wrong[rows] |= worst
            after = np.abs(model.guess(np.where(wrong[rows], np.nan, Z[rows])).surprise)
            # If a = b + c fails, any of the three would explain it equally well.
            rivals = ~wrong[rows] & (surprise**2 > over.max(axis=1, keepdims=True) ** 2 - 4)
            unclear[rows] |= worst & (rivals & (after < surprise / 2)).any(axis=1, keepdims=True)
            surprise = after
        wrong[wrong.sum(axis=1) > allowed] = False

        # An entry may have looked wrong only beside one that was blanked later.
        rows = np.flatnonzero(wrong.any(axis=1))
        filled, _, doubt, reach = model.guess(np.where(wrong[rows], np.nan, Z[rows]))
        doubt = doubt * (1 + ~fitted[rows] * reach[:, None] / n)
        wrong[rows] &= (Z[rows] - filled) ** 2 > limit[rows] ** 2 * doubt
        return wrong, wrong & ~unclear


def describe(Z: Array, kept: Mask, guess: Array, plan: Plan) -> Cloud:
    """Fit the models to the kept rows."""
    plane = Plane(Z[kept], guess[kept], plan.k, plan.grain, plan.units, plan.alpha)
    # The kept rows alone would set too tight a fence, and then never grow in number.
    residuals = plane.squares(Z)[:, 1]
    residuals[kept] += plane.flattery[:, 1]
    # Gaps let a row lie nearer to the plane, so the fence must suit the fullest rows too.
    fences = (fence(some, plan.alpha) for some in (residuals, residuals[plan.fullest]))
    plane.cutoffs[1] = max(plane.cutoffs[1], *fences)
    models: list[Plane | Ellipsoid] = [plane]
    if plan.full_grain is not None:
        models.append(Ellipsoid(Z[kept], guess[kept], plan.full_grain, plan.alpha))
    return Cloud(models, plan.alpha, _calm(models[-1].guess(Z[kept]).surprise, ~np.isnan(Z[kept])))


def _calm(surprise: Array, seen: Mask) -> Array:
    """Return each column's robust spread of surprises, where it is clearly less than 1.

    That happens when the wrong entries of a column are many enough to hide one another.
    """
    sizes = np.abs(surprise.T - median_where(surprise.T, seen.T))
    counts = np.maximum(seen.sum(axis=0), 1)
    spread = MAD_TO_SD * median_where(sizes, seen.T)[:, 0] * (1 + 6 / np.sqrt(counts))
    lively = (surprise**2).sum(axis=0) > 0.8 * counts  # not a column that is all grain
    pooled = sizes.T[seen & lively]
    if len(pooled):
        spread = np.minimum(spread, MAD_TO_SD * np.median(pooled) * (1 + 6 / np.sqrt(len(pooled))))
    return np.where(lively & (spread < 0.9) & (counts >= 20), np.maximum(spread, 0.4), 1)

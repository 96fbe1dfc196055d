"""Four searches for the signs B that maximize the nuclear norm of X B (chapter 2).

Each takes a flat stack X and returns the components Q and whether each search finished.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement, islice

import numpy as np

from ._checks import Array, Mask
from ._linalg import adjoint, orthonormalize, polar, sign, unit_columns
from ._loop import State, iterate

MAX_STEPS = 500
MANY_SAMPLES = 2000


def ascend(X: Array, Q: Array, normalize: Callable[[Array], Array]) -> tuple[Array, Mask]:
    """Alternate between the best signs for Q and the best Q for those signs."""
    # With many samples a few signs flip for hundreds of steps, to no purpose: stop sooner.
    many = X.shape[2] > MANY_SAMPLES
    min_gain = 3e-4 if many else 1e-5

    def step(_: int, X: Array, Q: Array, best: Array, *previous: Array) -> tuple[State, Mask]:
        Bh = sign(adjoint(Q) @ X)
        XB = _signed_sums(X, Bh, *previous)
        Q = normalize(XB)
        value = np.einsum("sdk,sdk->s", Q.conj(), XB).real
        return (Q, value, Bh, XB) if many else (Q, value), ~(value > best * (1 + min_gain))

    (Q, *_), _, done = iterate(step, [X], [Q, np.zeros(len(X))], MAX_STEPS)
    return Q, done


def _signed_sums(X: Array, Bh: Array, *previous: Array) -> Array:
    """Return X B. If few signs differ from those of a previous Bh and X B, read only those."""
    if previous and (flips := (Bh != previous[0]).max(axis=(0, 1))).mean() < 0.05:
        n = np.flatnonzero(flips)
        return previous[1] + X.take(n, axis=2) @ adjoint(Bh[:, :, n] - previous[0][:, :, n])
    return X @ adjoint(Bh)


def greedy(X: Array, k: int, starts: Callable[[Array], Array]) -> tuple[Array, Mask]:
    """Kwak: find the best single direction, remove it from the data, and repeat."""
    X, Q = X.copy(), np.empty((*X.shape[:2], k), dtype=X.dtype)
    members, converged = np.arange(len(X)), np.ones(len(X), dtype=bool)
    for i in range(k):
        # Each column climbs on its own, so all the starts share one matrix product.
        candidates, done = ascend(X, starts(X), unit_columns)
        scores = adjoint(candidates) @ X
        winner = np.abs(scores).sum(axis=2).argmax(axis=1)
        Q[:, :, i] = candidates[members, :, winner]
        X -= Q[:, :, i, None] * scores[members, None, winner]
        converged &= done
    # Past the rank of X the directions are rounding noise, and this replaces them.
    return orthonormalize(Q, k), converged


def alternating(X: Array, Q: Array) -> tuple[Array, Mask]:
    """Nie et al.: update all the signs at once, then all the directions at once."""
    return ascend(X, Q, polar)


def bitflip(X: Array, Q: Array) -> tuple[Array, Mask]:
    """Markopoulos et al.: flip the one sign that gains most, until none gains."""
    B = sign(X.mT @ Q)
    done = np.array([_flip_in_place(x, b) for x, b in zip(X, B, strict=True)])
    return polar(X @ B), done


def _flip_in_place(X: Array, B: Array) -> bool:
    N, k = B.shape
    squares, columns = (X**2).sum(axis=0), np.arange(k)
    best = np.linalg.norm(X @ B, "nuc")
    for _ in range(2 * N * k + 1):
        XB = X @ B
        # Flipping B[n, i] changes only row i and column i of the k x k Gram matrix of XB.
        change = -2 * B[:, :, None] * (X.T @ XB)[:, None, :]
        gram = np.tile(XB.T @ XB, (N, k, 1, 1))
        gram[:, columns, columns, :] += change
        gram[:, columns, :, columns] += change.swapaxes(0, 1)
        gram[:, columns, columns, columns] += 4 * squares[:, None]
        values = np.sqrt(np.abs(np.linalg.eigvalsh(gram))).sum(axis=-1)
        if values.max() <= best * (1 + 1e-12):
            return True
        best = values.max()
        B.flat[values.argmax()] *= -1
    return False


def exact(X: Array, k: int) -> tuple[Array, Mask]:
    """Try every sign matrix, up to the order and the signs of its columns."""
    return polar(np.array([_best_sums(x, k) for x in X])), np.ones(len(X), dtype=bool)


def _best_sums(X: Array, k: int) -> Array:
    sums = X.T[:1]
    for sample in X.T[1:]:  # each sample doubles the list of signed sums X b
        sums = np.concatenate([sums + sample, sums - sample])
    if k == 1:
        return sums[[np.einsum("bd,bd->b", sums, sums).argmax()]].T
    choices = combinations_with_replacement(range(len(sums)), k)
    best, winner = -1.0, sums[:k]
    while batch := list(islice(choices, 20_000)):
        candidates = sums[np.array(batch)]
        values = np.linalg.svd(candidates, compute_uv=False).sum(axis=1)
        if values.max() > best:
            best, winner = values.max(), candidates[values.argmax()]
    return winner.T

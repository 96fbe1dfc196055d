"""The sparse fit behind the direction-of-arrival spectrum (chapter 7)."""

import numpy as np

from ._checks import Array, Mask
from ._linalg import TINY, adjoint, squared_lengths
from ._loop import State, iterate


def sparse_fit(G: Array, Y: Array, lam: float, max_iter: int, tol: float) -> tuple[Array, Mask]:
    """Iteratively reweighted least squares: each length |z| becomes z^2 / 2w + w / 2."""
    M, size = G.shape
    # G W G^H is a weighted sum of these matrices. Seen as floats, they need one real product.
    outer = np.einsum("ig,jg->gij", G, G.conj(), order="C").reshape(size, M * M).view(float)

    def step(t: int, Y: Array, w: Array, r: Array, *_: Array) -> tuple[State, Mask]:
        B = (w @ outer).view(G.dtype).reshape(-1, M, M) + lam * r[:, None, None] * np.eye(M)
        P = np.linalg.solve(B, Y)  # then Z = W G^H P, and the residual is lam r P
        pull = np.sqrt(squared_lengths(adjoint(P) @ G))  # the rows of Z have lengths w * pull
        misfit = lam * np.sqrt(_inner(P, P))  # and the residual has length r * misfit
        # Plain reweighting has the exponent 1. A longer step gets there in fewer iterations.
        new_w, new_r = np.maximum(w * pull**1.8, 1e-14), np.maximum(r * misfit, 1e-9 / lam)

        objective = r * misfit + lam * np.vecdot(w, pull)
        # lam P, shrunk until it is feasible for the dual problem, gives a lower bound.
        bound = lam * _inner(P, Y) / np.maximum(misfit, pull.max(axis=1, initial=TINY))
        return (new_w, new_r, w, P), objective - bound <= tol * objective

    start = np.full((len(Y), size), 1 / size), np.ones(len(Y))
    (_, _, w, P), _, converged = iterate(step, [Y], start, max_iter)
    return w[:, :, None] * (adjoint(G) @ P), converged


def _inner(P: Array, Y: Array) -> Array:
    return np.einsum("smk,smk->s", P.conj(), Y).real

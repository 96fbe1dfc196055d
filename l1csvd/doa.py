"""Direction of arrival: a line of sensors, jammed scenes, and the sparse spectrum (chapter 7)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import (
    Array,
    Mask,
    Seed,
    as_generator,
    as_matrices,
    as_real,
    check_count,
    check_number,
)
from ._linalg import TINY, drop, unit_stack
from ._results import unstack

__all__ = ["Scene", "Spectrum", "make_scene", "sparse_spectrum", "stack_parts", "steering"]


def steering(angles: ArrayLike, sensors: int = 8) -> NDArray[np.complex128]:
    """Return the response of sensors half a wavelength apart: one column for each angle.

    Angles are in degrees from broadside.

    >>> steering([90], sensors=3).real.ravel()
    array([ 1., -1.,  1.])
    """
    phase = np.pi * np.sin(np.radians(as_real(angles, "angles").ravel()))
    return np.exp(-1j * np.outer(np.arange(check_count(sensors, "sensors")), phase))


def stack_parts(Y: ArrayLike) -> Array:
    """Put the real part of (..., M, T) complex data above its imaginary part: (..., 2M, T)."""
    Y = np.asanyarray(Y)
    return np.concatenate([as_matrices(Y.real, "Y"), as_matrices(Y.imag, "Y")], axis=-2)


@dataclass(frozen=True, eq=False)
class Scene:
    """What the array records.

    Attributes
    ----------
    Y, unjammed : (..., M, T) complex ndarray
        The snapshots with and without the jammers.
    jammed : (..., T) ndarray of bool
        The snapshots that a jammer hit.
    sources, jammers : ndarray
        Their angles, in degrees.
    """

    Y: NDArray[np.complex128]
    unjammed: NDArray[np.complex128]
    jammed: Mask
    sources: Array
    jammers: Array


def make_scene(
    *,
    runs: int | None = None,
    sources: ArrayLike = (-45, 0, 60),
    jammers: ArrayLike = (-30, 30, 50),
    jammer_power: float = 20.0,
    jammed_snapshots: int = 10,
    sensors: int = 8,
    snapshots: int = 200,
    snr_db: float = 10.0,
    rng: Seed = None,
) -> Scene:
    """Draw a scene, by default the paper's. Amplitudes are real and Gaussian.

    Each source has power 1 in every snapshot. Each jammer has `jammer_power` in
    `jammed_snapshots` random ones. `snr_db` compares all the sources together with the noise.
    `runs` gives a stack of scenes, and `rng` is seed 0 by default.
    """
    sources, jammers = as_real(sources, "sources").ravel(), as_real(jammers, "jammers").ravel()
    T, power = check_count(snapshots, "snapshots"), check_number(jammer_power, "jammer_power")
    hits = check_count(jammed_snapshots, "jammed_snapshots", 0)
    check_number(hits, "jammed_snapshots", 0, T, ends="[]")
    snr = 10 ** (check_number(snr_db, "snr_db", -1000, np.inf, ends="(]") / 10)
    stack = () if runs is None else (check_count(runs, "runs"),)
    rng = as_generator(rng)

    signal = steering(sources, sensors) @ rng.standard_normal((*stack, len(sources), T))
    real, imaginary = np.sqrt(len(sources) / snr / 2) * rng.standard_normal((2, *signal.shape))
    unjammed = signal + real + 1j * imaginary
    on = rng.random((*stack, len(jammers), T)).argsort(axis=-1) < hits
    jamming = steering(jammers, sensors) @ (np.sqrt(power) * on * rng.standard_normal(on.shape))
    return Scene(unjammed + jamming, unjammed, on.max(axis=-2), sources, jammers)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """How much signal comes from each of G angles.

    Attributes
    ----------
    angles : (G,) ndarray
    height : (..., G) ndarray
        The length of each row of `amplitudes`.
    amplitudes : (..., G, K) ndarray
        The minimizer Z.
    converged : bool or (...) ndarray
        Whether the duality gap met the tolerance.
    """

    angles: Array
    height: Array
    amplitudes: Array
    converged: Mask

    def mass(self, angles: ArrayLike, *, width: float = 3.0) -> Array:
        """Return the total height within `width` degrees of each of the given angles."""
        gaps = np.abs(self.angles[:, None] - as_real(angles, "angles").ravel())
        return self.height @ (gaps <= check_number(width, "width"))

    def success(self, scene: Scene, *, width: float = 3.0) -> Mask:
        """Return whether every source of the scene has more mass than any jammer."""
        weakest_source = self.mass(scene.sources, width=width).min(axis=-1)
        return weakest_source > self.mass(scene.jammers, width=width).max(axis=-1)


def sparse_spectrum(
    Y: ArrayLike,
    *,
    lam: float = 1.0,
    angles: ArrayLike | None = None,
    max_iter: int = 5000,
    tol: float = 1e-3,
) -> Spectrum:
    """Return the l1-SVD spectrum of Malioutov, Cetin and Willsky.

    Minimizes ``norm(Y - A @ Z) + lam * sum(norm(Z, axis=1))`` over real Z, where A holds the
    stacked steering vectors.

    Parameters
    ----------
    Y : (..., 2M, K) array_like
        Stacked snapshots, usually reduced to ``U * S`` by a decomposition.
    lam : float
        The price of each direction used. From sqrt(M) on, the spectrum is zero.
    angles : array_like, optional
        The grid, in degrees; -90 to 89 by default.
    max_iter : int
        The most iterations to take.
    tol : float
        Stop once the objective is provably within this share of its minimum. Neighbouring
        angles are nearly interchangeable, so the default gets `mass` right but leaves a peak
        a degree or two wider than the exact one.
    """
    Y = as_matrices(Y, "Y")
    if Y.shape[-2] % 2:
        raise ValueError(f"Y must have an even number of rows, not {Y.shape[-2]}: see stack_parts.")
    lam, tol = check_number(lam, "lam", ends="()"), check_number(tol, "tol")
    grid = as_real(np.arange(-90, 90) if angles is None else angles, "angles").flatten()
    A = stack_parts(steering(grid, Y.shape[-2] // 2))
    stack, scale = unit_stack(Y)
    Z, converged = _solve(A, stack, lam, check_count(max_iter, "max_iter"), tol)
    height = np.linalg.norm(Z, axis=2) * scale[:, None]
    Z = Z * scale[:, None, None]
    return Spectrum(grid, unstack(height, Y), unstack(Z, Y), unstack(converged, Y))


def _solve(A: Array, Y: Array, lam: float, max_iter: int, tol: float) -> tuple[Array, Mask]:
    """Iteratively reweighted least squares: each length |z| becomes z^2 / 2w + w / 2."""
    M, G = A.shape
    outer = np.einsum("ig,jg->gij", A, A).reshape(G, M * M)
    Z, converged = np.zeros((len(Y), G, Y.shape[2])), np.zeros(len(Y), dtype=bool)
    active, w, r = np.arange(len(Y)), np.full((len(Y), G), 1 / G), np.ones(len(Y))
    for t in range(1, max_iter + 1):
        system = (w @ outer).reshape(-1, M, M) + lam * r[:, None, None] * np.eye(M)
        P = np.linalg.solve(system, Y)  # now Z = w A'P, and the residual is lam r P
        AP = P.mT @ A
        pull = np.sqrt(np.einsum("skg,skg->sg", AP, AP))
        misfit = lam * np.sqrt(np.einsum("smk,smk->s", P, P))
        objective = r * misfit + lam * np.einsum("sg,sg->s", w, pull)
        # lam P, shrunk until it is feasible for the dual problem, gives a lower bound.
        shrink = np.maximum(np.maximum(misfit, pull.max(axis=1)), TINY)
        bound = lam * np.einsum("smk,smk->s", P, Y) / shrink
        converged[active] = objective - bound <= tol * objective
        leave = converged[active] | (t == max_iter)
        Z[active[leave]] = w[leave, :, None] * AP[leave].mT
        if leave.all():
            break
        # Plain reweighting has the exponent 1. A longer step gets there in fewer iterations.
        w, r = np.maximum(w * pull**1.8, 1e-14), np.maximum(r * misfit, 1e-9 / lam)
        active, Y, w, r = drop(leave, active, Y, w, r)
    return Z, converged

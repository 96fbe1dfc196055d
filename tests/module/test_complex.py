"""Complex data: what takes it treats all phases alike, and the rest says what does."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles

from l1csvd import l1_scale, l1csvd, l1pca, reorthogonalize, reweighted_svd, rpca
from l1csvd.baselines import capped_svd, l1pca_svd, rpca_svd, spherical_svd, svd
from l1csvd.classify import fit_classifier
from l1csvd.datasets import make_synthetic
from l1csvd.estimators import L1CSVD
from l1csvd.metrics import subspace_angle, sv_error

TAKERS = {
    "l1csvd": l1csvd,
    "capped": partial(l1csvd, cap=3),
    "alternating": partial(l1csvd, method="alternating", n_oversamples=0),
    "random starts": partial(l1csvd, rng=1),
    "reweighted": reweighted_svd,
    "svd": svd,
    "capped svd": capped_svd,
    "spherical": spherical_svd,
}


def circular(*shape, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape))
    return (real + 1j * imaginary) / np.sqrt(2)


@pytest.fixture(params=TAKERS)
def decompose(request):
    return TAKERS[request.param]


@pytest.mark.parametrize("shape", [(6, 40), (30, 20)])
@pytest.mark.parametrize("real", [False, True])
def test_a_common_phase_goes_into_vh(decompose, real, shape):
    X = make_synthetic(0, runs=10, D=shape[0], N=shape[1]).X if real else circular(10, *shape)
    phase = np.exp(1j * np.pi / 3)
    plain, turned = decompose(X, 3), decompose(phase * X, 3)
    assert_allclose(turned.S, plain.S, rtol=1e-6)
    assert_allclose(turned.U, plain.U, atol=1e-6)
    assert_allclose(turned.Vh, phase * plain.Vh, atol=1e-6)


@pytest.mark.parametrize("decompose", [l1csvd, partial(l1csvd, cap=3), reweighted_svd])
def test_unitary_features_and_a_phase_for_each_sample(decompose):
    X, turn = circular(5, 40), np.linalg.qr(circular(5, 5, seed=1))[0]
    moved = decompose(turn @ X * np.sign(circular(40, seed=2)), 2)
    assert_allclose(moved.S, decompose(X, 2).S, rtol=1e-7)
    assert subspace_angle(moved.U, turn @ decompose(X, 2).U) < 1e-4


def test_rank_one_is_exact(decompose):
    X = np.outer(circular(5), np.sign(circular(30, seed=1)))
    U, S, Vh = decompose(X, 1)
    assert_allclose(U * np.linalg.norm(X) @ Vh, X, atol=1e-10)
    assert decompose is spherical_svd or np.isclose(S[0], np.linalg.norm(X))


def test_clean_values_are_near_the_svds(decompose):
    X = np.array([[4], [2], [1], [0.3]]) * circular(10, 4, 600)
    joint = decompose is TAKERS["alternating"]  # its directions share the spread evenly
    error = sv_error(decompose(X, 3).S, svd(X, 3).S).mean()
    assert error > 0.2 if joint else error < 0.04


def test_outliers_are_resisted():
    clean = np.linalg.qr(circular(8, 8))[0][:, :3] * [3, 2, 1] @ circular(50, 3, 100, seed=1)
    X = clean + 0.1 * circular(50, 8, 100, seed=2)
    X[:, :, :4] = 10 * circular(50, 8, 4, seed=3)
    error = {n: sv_error(f(X, 3).S, svd(clean, 3).S).mean() for n, f in TAKERS.items()}
    assert error["reweighted"] < 0.03 and error["capped"] < 0.06
    assert error["l1csvd"] < error["svd"] / 3


def test_the_first_direction_against_a_search_of_the_sphere():
    X = circular(20, 2, 12)
    tilt, phase = np.meshgrid(np.linspace(0, np.pi / 2, 90), np.linspace(0, 2 * np.pi, 180))
    grid = np.array([np.cos(tilt), np.sin(tilt) * np.exp(1j * phase)]).reshape(2, -1)
    best = np.abs(grid.conj().T @ X).sum(axis=2).max(axis=1)
    assert_allclose(l1pca(X, 1, full_output=True).objective, best, rtol=1e-3)


def test_orthogonal_scores_are_reproduced():
    V = np.linalg.qr(circular(9, 3))[0]
    fit = reorthogonalize(V * [5, 2, 3])
    assert_allclose(fit.S, [5, 2, 3])
    assert_allclose(fit.V, V)
    assert fit.history[-1] < 1e-12


def test_subspace_angle():
    U, W = circular(2, 7, 3)
    assert_allclose(subspace_angle(U, W), np.degrees(subspace_angles(U, W).max()))
    assert subspace_angle(U, 1j * U) < 1e-5


def test_lists_objects_and_single_precision():
    X = circular(3, 20)
    for same in (X.tolist(), X.astype(object), X.astype(np.complex64)):
        assert_allclose(l1csvd(same, 2).S, l1csvd(X, 2).S, rtol=1e-5)


@pytest.mark.parametrize(
    "value, message", [(np.nan, "NaN"), (np.inf, "infinite"), (1.7e308, "beyond")]
)
def test_a_bad_imaginary_part(decompose, value, message):
    X = circular(3, 20)
    X.imag[1, 2] = value
    with pytest.raises(ValueError, match=message):
        decompose(X, 1)


@pytest.mark.parametrize(
    "call",
    [
        rpca,
        lambda X: rpca_svd(X, 1),
        lambda X: l1pca_svd(X, 1),
        lambda X: l1_scale(X, X),
        lambda X: fit_classifier(X, np.arange(12) % 2),
        lambda X: L1CSVD().fit(X.T),
        lambda X: l1pca(X, 1, "exact"),
        lambda X: l1csvd(X, 1, "bitflip"),
    ],
)
def test_the_rest_refuse_it_and_say_what_takes_it(call):
    with pytest.raises((TypeError, ValueError), match="(?i)complex.*greedy"):
        call(circular(3, 12))

"""Identities that hold for every matrix, or for every matrix without ties."""

from functools import partial

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from l1csvd import l1_scale, l1csvd, reweighted_svd, rpca

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)
entries = st.floats(-1e6, 1e6, allow_subnormal=False)
matrices = arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=entries)
vectors = arrays(float, st.integers(1, 12), elements=st.integers(-50, 50))
methods = st.sampled_from([l1csvd, partial(l1csvd, cap=3), reweighted_svd])


@st.composite
def generic(draw, stack=()):
    """Heavy-tailed matrices in general position, and the generator that made them."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    return rng.standard_t(3, (*stack, draw(st.integers(2, 8)), draw(st.integers(20, 40)))), rng


@quick
@given(matrices, methods, st.data())
def test_factors_are_orthonormal_and_values_ordered(X, decompose, data):
    k = data.draw(st.integers(1, min(X.shape)))
    U, S, Vh = decompose(X, k)
    assert_allclose(U.T @ U, np.eye(k), atol=1e-10)
    assert_allclose(Vh @ Vh.T, np.eye(k), atol=1e-10)
    assert np.isfinite(S).all() and S[-1] >= 0 and (np.diff(S) <= 0).all()


@quick
@given(generic(), methods, st.floats(1e-100, 1e100), st.sampled_from([-1, 1]))
def test_scaling(case, decompose, size, sign):
    X, _ = case
    scaled, plain = decompose(sign * size * X, 2), decompose(X, 2)
    assert_allclose(scaled.S, size * plain.S, rtol=1e-7)
    assert_allclose(scaled.U, plain.U, atol=1e-7)


@quick
@given(vectors, vectors, st.sampled_from(["greedy", "alternating", "bitflip", "exact"]))
def test_rank_one_is_exact(u, v, method):
    X = np.outer(u, v)
    U, S, Vh = l1csvd(X, min(2, *X.shape), method)
    assert_allclose(U * S @ Vh, X, atol=1e-8)


@quick
@given(arrays(float, (2, 9), elements=st.integers(-50, 50)), entries)
def test_l1_scale_is_optimal(pair, other):
    a, v = pair
    rivals = np.append(a[v != 0] / v[v != 0], other)
    best = np.abs(a - rivals[:, None] * v).sum(axis=1).min()
    assert np.abs(a - l1_scale(a, v) * v).sum() <= best + 1e-9


@quick
@given(generic(stack=(3,)), methods | st.just(lambda X, _: rpca(X)))
def test_a_stack_agrees_with_single_calls(case, decompose):
    X, _ = case
    X[1] = X[1, :, :1] @ X[1, :1] + X[1, :, 1:2] @ X[1, 1:2]  # a member of lower rank
    together = decompose(X, 2)
    for i, member in enumerate(X):
        alone = decompose(member, 2)
        assert together.converged[i] == alone.converged
        for stacked, single in zip(together, alone, strict=True):
            assert_allclose(stacked[i], single, atol=1e-7)


@quick
@given(generic(), methods)
def test_rotating_features_and_reordering_samples(case, decompose):
    X, rng = case
    rotation = np.linalg.qr(rng.standard_normal((len(X), len(X))))[0]
    order, flips = rng.permutation(X.shape[1]), rng.choice([-1, 1], X.shape[1])
    U, S, Vh = decompose(X, 2)
    moved = decompose(rotation @ X[:, order] * flips, 2)
    assert_allclose(moved.S, S, rtol=1e-7)
    expected = rotation @ (U * S @ Vh)[:, order] * flips
    assert_allclose(moved.U * moved.S @ moved.Vh, expected, atol=1e-6)


def test_mixing_samples_changes_the_answer():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((3, 30))
    X[:, 0] *= 30
    mixed = X @ np.linalg.qr(rng.standard_normal((30, 30)))[0]
    assert l1csvd(mixed, 1).S[0] > 1.5 * l1csvd(X, 1).S[0]


@quick
@given(generic(), st.sampled_from([None, 0, 7]))
def test_calls_repeat(case, rng):
    assert_array_equal(l1csvd(case[0], 2, rng=rng).S, l1csvd(case[0], 2, rng=rng).S)

"""The array model, and the sparse spectrum of stacked and of complex snapshots."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert

from l1csvd import l1csvd, reweighted_svd
from l1csvd.baselines import spherical_svd, svd
from l1csvd.doa import make_scene, sparse_spectrum, stack_parts, steering


def three_directions(Y, k, cap=None):
    return l1csvd(Y, k, n_oversamples=0, cap=cap)


def capped(Y, k):
    return three_directions(Y, k, cap=3)


def spectrum_of(Y, decompose=svd, k=3, **options):
    U, S, _ = decompose(Y, k)
    return sparse_spectrum(U * S[..., None, :], **options)


def peaks(spectrum, count=3):
    height = np.pad(spectrum.height, 1)
    tops = np.where((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]), height[1:-1], 0)
    return np.sort(spectrum.angles[np.argsort(-tops)[:count]])


def power(Y):
    return (np.abs(Y) ** 2).mean()


def test_the_default_scene_keeps_its_draws():
    scene = make_scene()
    assert_array_equal(np.flatnonzero(scene.jammed)[:5], [11, 12, 22, 23, 35])
    assert_allclose(scene.Y[3, 100], 1.371487020 + 1.754530202j)


@pytest.mark.parametrize("amplitudes", ["real", "complex"])
@pytest.mark.parametrize("coherent", [False, True])
@pytest.mark.parametrize("source_power, total", [(1, 3), ([2, 1, 0.25], 3.25)])
def test_scene_has_the_stated_powers(amplitudes, coherent, source_power, total):
    scene = make_scene(
        runs=300, amplitudes=amplitudes, coherent=coherent, source_power=source_power
    )
    assert_allclose(power(scene.unjammed), 1.1 * total, rtol=0.02)
    assert_allclose(power(scene.Y - scene.unjammed), 3, rtol=0.05)


def test_complex_amplitudes_favour_no_phase_and_each_source_has_its_power():
    scene = make_scene(amplitudes="complex", source_power=[4, 1, 0], snapshots=5000, snr_db=np.inf)
    sent = np.linalg.lstsq(steering(scene.sources), scene.unjammed)[0]
    assert_allclose([power(row) for row in sent], [4, 1, 0], atol=0.15)
    for Y in (scene.unjammed, scene.Y - scene.unjammed):
        assert abs((Y[0, scene.jammed] ** 2).mean()) < 0.5 * power(Y[0, scene.jammed])


@pytest.mark.parametrize(
    "options, ranks",
    [
        ({}, (3, 3)),
        ({"amplitudes": "complex"}, (3, 6)),
        ({"coherent": True}, (1, 1)),
        ({"amplitudes": "complex", "coherent": True}, (1, 2)),
    ],
)
def test_ranks_of_the_snapshots_and_of_their_stack(options, ranks):
    Y = make_scene(snr_db=np.inf, **options).unjammed
    assert (np.linalg.matrix_rank(Y), np.linalg.matrix_rank(stack_parts(Y))) == ranks


@pytest.mark.parametrize("decompose", [svd, three_directions, capped, spherical_svd])
def test_a_common_phase_changes_nothing(decompose):
    Y = make_scene(amplitudes="complex").Y
    plain, turned = spectrum_of(Y, decompose), spectrum_of(np.exp(1j) * Y, decompose)
    assert_allclose(turned.height, plain.height, atol=1e-6)


def test_the_amplitudes_follow_the_phase_and_scale_of_the_data():
    Y = make_scene(amplitudes="complex").Y[:, :4]
    for factor in (np.exp(2j), 2.0**700 * 1j, -(2.0**-700)):
        scaled = sparse_spectrum(factor * Y).amplitudes / factor
        assert_allclose(scaled, sparse_spectrum(Y).amplitudes, atol=1e-8)


def test_a_phase_misleads_the_stacked_method_but_not_in_silence(caplog):
    Y = make_scene(rng=0).unjammed
    turned = np.exp(1j * np.pi / 3) * Y
    assert_array_equal(peaks(spectrum_of(turned)), [-45, 0, 60])
    assert_array_equal(peaks(spectrum_of(stack_parts(Y))), [-45, 0, 60])
    sparse_spectrum(stack_parts(Y), max_iter=1)  # not even reduced
    spectrum_of(stack_parts(make_scene(runs=100, snr_db=0).Y), max_iter=1)
    assert not caplog.records
    assert_array_equal(peaks(spectrum_of(stack_parts(turned))), [-51, -4, 53])
    assert "angles may be wrong" in caplog.text


@pytest.mark.parametrize("mistake", [stack_parts, np.real, np.abs])
def test_a_recording_made_real_is_pointed_out(mistake, caplog):
    spectrum_of(mistake(make_scene(amplitudes="complex").unjammed), max_iter=1)
    assert "as complex numbers" in caplog.text


@pytest.mark.parametrize("lam", [0.5, 1.0, 1.2, 3.0])
def test_complex_spectrum_reaches_the_convex_optimum(lam):
    U, S, _ = svd(make_scene(amplitudes="complex").Y, 3)
    grid = np.arange(-90, 90, 3)
    Z = cp.Variable((len(grid), 3), complex=True)
    cost = cp.norm(U * S - steering(grid) @ Z, "fro") + lam * cp.sum(cp.norm(Z, 2, axis=1))
    best = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    height = np.linalg.norm(Z.value, axis=1)
    spectrum = sparse_spectrum(U * S, lam=lam, angles=grid, tol=1e-7, max_iter=200_000)
    Z.value = spectrum.amplitudes
    assert spectrum.converged
    assert_allclose(cost.value, best, rtol=1e-6)
    if lam > 1:  # up to 1 the noise is fitted too, and the minimizer is not unique
        assert_allclose(spectrum.height, height, atol=0.05)


def test_each_member_of_a_stack_gets_its_own_answer():
    Y = make_scene(runs=4, amplitudes="complex").Y[..., :3]
    Y[1] = 0
    together = sparse_spectrum(Y.reshape(2, 2, 8, 3))
    alone = [sparse_spectrum(member).height for member in Y]
    assert_allclose(together.height.reshape(4, -1), alone, atol=1e-8)
    assert together.converged.all() and not together.height[0, 1].any()


@pytest.mark.parametrize("spacing, limit", [(0.25, 90), (0.5, 90), (1.0, 30)])
def test_a_wave_built_from_its_delays_is_found_at_its_angle(spacing, limit):
    # Time is in periods, and the wave reaches sensor 0 first.
    delays = spacing * np.arange(8)[:, None] * np.sin(np.radians(20))
    Y = hilbert(np.cos(2 * np.pi * (np.arange(400) / 10 - delays)))
    options = {"k": 1, "spacing": spacing, "angles": np.arange(-limit, limit), "tol": 1e-4}
    assert peaks(spectrum_of(Y, **options), 1) == 20
    assert peaks(spectrum_of(Y.conj(), **options), 1) == -20
    assert peaks(spectrum_of(Y[::-1], **options), 1) == -20


def test_a_long_array_works_on_a_grid_of_its_own():
    spectrum = sparse_spectrum(steering([20.3], 120), angles=np.arange(150, 250) / 10)
    assert peaks(spectrum, 1) == 20.3


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: spectrum_of(make_scene().Y.T), "200 rows.*transpose"),
        (lambda: sparse_spectrum(steering([5]), spacing=1), "confuse.*30 degrees"),
        (lambda: sparse_spectrum(steering([5]), spacing=0), "spacing must"),
        (lambda: sparse_spectrum(steering([5]) * np.nan), "NaN"),
        (lambda: make_scene(amplitudes="circular"), "amplitudes must"),
        (lambda: make_scene(source_power=[1, 2]), "each of the 3 sources"),
        (lambda: make_scene(source_power=-6), "non-negative"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "decompose, options, least",
    [
        (three_directions, {"jammer_power": 20}, 0.95),
        (capped, {"jammer_power": 320}, 0.9),
        (spherical_svd, {"jammer_power": 10_000}, 0.95),
        (reweighted_svd, {"jammer_power": 10_000}, 0.95),
    ],
)
def test_complex_sources_outweigh_the_jammers(decompose, options, least):
    scenes = make_scene(runs=100, amplitudes="complex", **options)
    assert spectrum_of(scenes.Y, decompose).success(scenes).mean() >= least


def test_stacked_sources_outweigh_the_jammers():
    scenes = make_scene(runs=200)
    assert spectrum_of(stack_parts(scenes.Y), three_directions).success(scenes).mean() >= 0.9

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsee as see
from jaxsee._core import columns
from jaxsee._core.columns import SHARES
from jaxsee._core.cpu import look_up
from jaxsee._core.pytree import updated
from jaxsee.planning.rivals import _Levelled
from tests.helpers import central_differences, close, weibull
from tests.rate.brute_force import area_with_longer_chords, draw_shapes, rates_per_cm2
from tests.rate.rays import cast_rays

SIZES = [{"aspect": 0.2}, {"depth_um": 1.0}, {"aspect": 0.2, "funnel_um": 1.0}]
POINT = np.array([1e-7, 2.0, 20.0, 0.7])
mapped = functools.partial(jax.vmap, in_axes=(0, None, None))


def in_both_precisions(curves, ions, **size):
    for double in (False, True):
        with jax.enable_x64(double):
            yield np.asarray(see.heavy_ion_rate(curves, ions, see.SensitiveVolume(**size)))


def test_the_brute_force_sum_counts_the_chords_of_single_rays():
    box, lengths = (4.0, 1.0, 2.0), np.array([0.0, 0.5, 1.5, 3.0])
    chords = cast_rays(box, 1 << 20)
    expected = (4 + 2 + 8) / 2 * (chords > lengths[:, None]).mean(axis=1)
    close(area_with_longer_chords(box, lengths), expected, 2e-3)


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.slow
def test_a_seeded_sweep_from_slabs_to_needles_against_brute_force(ions, seed):
    random = np.random.default_rng(seed)
    aspect = 1e-4 * 1e6 ** ((seed + random.random()) / 14)
    shapes = draw_shapes(random, 100)
    curves = see.Weibull(1e-8 / aspect**2, *shapes)
    expected = curves.sigma_sat * rates_per_cm2(ions, (1 / aspect, 1 / aspect, 1.0), *shapes)
    for size in ({"depth_um": 1.0}, {"aspect": aspect}):
        for rates in in_both_precisions(curves, ions, **size):
            close(rates, expected, 3e-3)


@pytest.mark.parametrize(
    ("box", "funnel"), [((0.1, 0.1, 2.0), 0.0), ((40.0, 0.4, 1.0), 0.0), ((0.5, 0.3, 1.0), 2.0)]
)
@pytest.mark.slow
def test_high_onsets_in_a_needle_a_bar_and_a_funnel(ions, box, funnel):
    x, y, z = box
    shapes = np.array([[30, 20, 2], [25, 5, 1], [10, 60, 4], [45, 10, 0.8]], float).T
    curves = see.Weibull(1e-8 * x * y, *shapes)
    expected = curves.sigma_sat * rates_per_cm2(ions, box, *shapes, funnel)
    for size in ({"depth_um": z}, {"aspect": z / np.sqrt(x * y)}):
        for rates in in_both_precisions(curves, ions, elongation=x / y, funnel_um=funnel, **size):
            close(rates, expected, 3e-3)


@pytest.mark.parametrize("shape", [(2.0, 20.0, 1.5), (0.5, 500.0, 0.4), (8.0, 30.0, 6.0)])
def test_a_levelled_curve_has_the_rate_of_its_points(ions, shape):
    lets = shape[0] + np.geomspace(1e-9, 37 - shape[0], 400)
    points = see.TabulatedCurve(lets, weibull(lets, 1, *shape) / weibull(37.0, 1, *shape))
    curve, table = _Levelled(1.0, shape[0], see.Weibull(1.0, *shape), 37.0), see.rate_table(ions)
    close(table.rate(curve), table.rate(points), 3e-3)


@pytest.mark.parametrize("column_cell", [look_up.column_cell, columns.column_cell])
def test_a_share_finds_its_column(column_cell, precision):
    shares = np.exp(np.random.default_rng(0).uniform(-35, 1, 5000)).astype(precision)
    index, part = map(np.asarray, column_cell(jnp.asarray(shares)))
    found = SHARES[index] + part * (SHARES[index + 1] - SHARES[index])
    close(found, np.clip(shares, SHARES[-1], 1), 16 * np.finfo(precision).eps)
    slope = jax.vmap(jax.grad(lambda share: column_cell(share)[1]))(shares)
    inside = (shares < 1) & (shares > SHARES[-1])
    close(slope, inside / (SHARES[index + 1] - SHARES[index]))


@pytest.mark.parametrize("size", SIZES, ids=str)
@pytest.mark.slow
def test_a_curve_has_one_rate_whatever_is_batched_with_it(size, ions, precision):
    ends = np.log([[1e-12, 1.0], [0.01, 200], [0.1, 500], [0.3, 10]])
    values = np.exp(np.random.default_rng(0).uniform(ends[:, :1], ends[:, 1:], (4, 20_000)))
    values[0, 0], values[1, 1] = 0.0, 0.0
    curves, volume = see.Weibull(*values), see.SensitiveVolume(**size)
    alone = [see.heavy_ion_rate(see.Weibull(*row), ions, volume) for row in values.T[:30]]
    tolerance = 1e-12 if precision == "float64" else 1e-4
    close(see.heavy_ion_rate(curves, ions, volume)[:30], alone, tolerance, 1e-30)
    close(mapped(see.heavy_ion_rate)(curves, ions, volume)[:30], alone, tolerance, 1e-30)


@pytest.mark.parametrize("name", ["depth_um", "elongation", "funnel_um"])
@pytest.mark.slow
def test_an_array_of_boxes_broadcasts_against_the_curves(ions, name):
    def rate(onset, value):
        volume = see.SensitiveVolume(**{"depth_um": 1.0, name: value})
        return see.heavy_ion_rate(see.Weibull(1e-7, onset, 20.0, 1.5), ions, volume)

    onsets, values = np.array([[2.0], [20.0]]), np.geomspace(0.5, 8, 20)
    looped = [[rate(onset, value) for value in values] for onset in onsets[:, 0]]
    close(rate(onsets, values), looped, 1e-12)


@pytest.mark.parametrize("size", SIZES[:2], ids=str)
def test_vmap_stores_no_nodes(size, ions):
    def stored(count):
        curves = jax.tree.map(
            lambda _: jax.ShapeDtypeStruct((count,), np.float32), see.Weibull(*POINT)
        )
        lowered = jax.jit(mapped(see.heavy_ion_rate)).lower(
            curves, ions, see.SensitiveVolume(**size)
        )
        return lowered.compile().memory_analysis().temp_size_in_bytes

    with jax.enable_x64(False):
        assert stored(1_000_000) < 100 * 1_000_000


@pytest.mark.parametrize("size", SIZES, ids=str)
@pytest.mark.slow
def test_mapped_gradients_against_finite_differences(size, ions):
    volume = see.SensitiveVolume(**size)
    points = np.array([POINT, [3e-9, 28.0, 9.0, 2.5], [1e-3, 0.1, 80.0, 5.0]])
    found = jax.jit(mapped(jax.grad(see.heavy_ion_rate)))(see.Weibull(*points.T), ions, volume)
    for point, slopes in zip(points, np.transpose(jax.tree.leaves(found)), strict=True):
        expected = central_differences(
            lambda values: see.heavy_ion_rate(see.Weibull(*values), ions, volume), point, 1e-7
        )
        close(slopes, expected, 1e-4)


@pytest.mark.slow
def test_gradients_in_the_spectrum_and_in_the_whole_volume(ions):
    def rate(values):
        tilted = updated(ions, flux_above=ions.flux_above * ions.grid ** -values[0])
        volume = see.SensitiveVolume(values[1], None, *values[2:])
        return see.heavy_ion_rate(see.Weibull(*POINT), tilted, volume)

    point = np.array([0.3, 1.1, 3.0, 5.0, 0.4])
    close(jax.jit(jax.grad(rate))(point), central_differences(jax.jit(rate), point, 1e-7), 1e-4)


def test_the_slope_in_the_depth_of_a_flat_box_against_brute_force(ions):
    """It is small, so a ripple between the rows of the table would swamp it."""
    shapes = np.array([[1.0, 60, 0.7], [0.3, 5, 2], [3, 10, 1.5]]).T
    deeper, shallower = (rates_per_cm2(ions, (300, 300, z), *shapes) for z in (1.2, 1 / 1.2))
    expected = np.log(deeper / shallower) / (2 * np.log(1.2))

    def log_rates(log_depth):
        volume = see.SensitiveVolume(depth_um=jnp.exp(log_depth))
        return jnp.log(see.heavy_ion_rate(see.Weibull(9e-4, *shapes), ions, volume))

    slopes = jax.jit(jax.jacfwd(log_rates))
    for log_depth in np.linspace(-0.05, 0.05, 5):
        close(slopes(log_depth), expected, 0.1, 0.002)


def test_a_gradient_of_a_gradient(ions):
    def rate(width):
        return see.heavy_ion_rate(
            see.Weibull(1e-7, 2.0, width, 0.7), ions, see.SensitiveVolume(depth_um=1.0)
        )

    slope = jax.jit(jax.grad(rate))
    close(jax.jit(jax.grad(slope))(20.0), (slope(20 + 1e-7) - slope(20 - 1e-7)) / 2e-7, 1e-4)


def test_one_bad_curve_spoils_only_its_own_rate(ions):
    values = np.tile(POINT, (7, 1))
    values[[1, 2, 3, 4], [0, 1, 2, 3]] = np.nan
    values[5, 2], values[6, 3] = -1.0, 0.0
    volume = see.SensitiveVolume(depth_um=1.0)
    rates = jax.vmap(lambda row: see.heavy_ion_rate(see.Weibull(*row), ions, volume))(values)
    assert np.isnan(rates[1:]).all()
    close(rates[0], see.heavy_ion_rate(see.Weibull(*POINT), ions, volume), 1e-12)


def test_float32_arrays_in_float64(ions):
    curves = see.Weibull(*jnp.asarray(POINT, jnp.float32))
    found = jax.jit(jax.grad(lambda c: see.heavy_ion_rate(c, ions)))(
        jax.tree.map(np.float32, curves)
    )
    close(found.sigma_sat * POINT[0], see.heavy_ion_rate(curves, ions), 1e-5)


def test_a_table_that_is_kept_follows_a_change_of_its_spectrum(ions):
    own, curve = see.LetSpectrum(ions.grid, ions.flux_above.copy()), see.Weibull(*POINT)
    before = see.rate_table(own).rate(curve)
    own.flux_above[:] *= 2
    close(see.rate_table(own).rate(curve), 2 * before, 1e-12)
    close(jax.jit(lambda: see.rate_table(own).rate(curve))(), 2 * before, 1e-12)
    close(see.rate_table(own).rate(curve), 2 * before, 1e-12)

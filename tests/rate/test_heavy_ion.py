import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import jaxsee as see
from tests.helpers import central_differences, close, float64_is_slow, reference, weibull
from tests.published import HUP_CURVES, HUP_RATES, HUP_VOLUME
from tests.rate.rays import cast_rays

LETS = np.geomspace(1e-3, 100, 2001)
SMOOTH = see.LetSpectrum(LETS, 10 * (LETS**-2.0 - 1e-4).clip(0))
CURVE = see.Weibull(2e-6, 2.0, 20.0, 1.5)
VOLUMES = [see.SensitiveVolume(depth_um=1.0), see.SensitiveVolume(aspect=0.1)]


def test_creme96s_own_rates(data, precision):
    spectrum = see.read_let_spectrum(data / "creme96/q800a90i100Z2.DLT")
    close(see.heavy_ion_rate(HUP_CURVES, spectrum, HUP_VOLUME), HUP_RATES, 5e-3)


@pytest.mark.parametrize("size", ["depth_um", "aspect"])
def test_every_ray_cast_reference_rate(data, precision, size):
    rows = reference("irpp_rates")
    spectra = {
        name: see.read_let_spectrum(data / name, segment="GEO")
        for name in {row["spectrum"] for row in rows}
    }
    for row in rows:
        onset, width, shape, sigma, x, y, z, rate = map(float, list(row.values())[1:])
        volume = see.SensitiveVolume(
            elongation=x / y, **{size: z if size == "depth_um" else z / np.sqrt(x * y)}
        )
        found = see.heavy_ion_rate(
            see.Weibull(sigma, onset, width, shape), spectra[row["spectrum"]], volume
        )
        assert found.dtype == precision
        close(found, rate, 5e-3)


def test_bradford_pickel_and_blandford_adams_agree():
    box, threshold, area = (12.0, 6.0, 2.0), 8.0, (72 + 24 + 12) / 2 * 1e-8
    charge, longest = threshold * box[2], np.linalg.norm(box)
    lets = np.geomspace(charge / longest, 100, 20_001)
    chords = np.geomspace(charge / 100, longest, 20_001)

    def density(length):
        return -np.gradient(np.asarray(see.chord_survival(length, *box)), length)

    bradford = np.trapezoid(
        SMOOTH.differential(lets) * see.chord_survival(charge / lets, *box), lets
    )
    pickel = np.trapezoid(SMOOTH.integral(charge / chords) * density(chords), chords)
    adams = charge * np.trapezoid(density(charge / lets) * SMOOTH.integral(lets) / lets**2, lets)
    volume = see.SensitiveVolume(depth_um=2.0, elongation=2.0)
    close(
        area * np.array([bradford, pickel, adams]),
        see.heavy_ion_rate(see.Step(72e-8, threshold), SMOOTH, volume),
        2e-3,
    )


CURVES = [
    CURVE,
    see.Step(2e-6, 5.0),
    see.TabulatedCurve([2, 5, 20, 60], [1e-8, 3e-7, 1.5e-6, 2e-6]),
    see.WeibullSum([see.Weibull(1e-7, 1.0, 2.0, 2.0), see.Weibull(1.9e-6, 15.0, 10.0, 1.0)]),
]


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: type(curve).__name__)
@pytest.mark.parametrize("size", [{"depth_um": 1.5}, {"aspect": 0.3}], ids=str)
def test_cells_and_funnel_against_cast_rays(curve, size):
    cells, funnel, (x, y, z) = 8, 0.7, (10.0, 2.5, 1.5)
    stretch = np.quantile(
        (cast_rays((x, y, z), 1 << 19) + funnel) / (z + funnel), (np.arange(4000) + 0.5) / 4000
    )
    middles = np.sqrt(LETS[1:] * LETS[:-1])
    hits = np.asarray(curve(middles[:, None] * stretch)).mean(axis=1) / 2e-6
    expected = (
        cells * (x * y + y * z + z * x) / 2 * 1e-8 * np.sum(-np.diff(SMOOTH.flux_above) * hits)
    )
    volume = see.SensitiveVolume(elongation=4.0, cells=cells, funnel_um=funnel, **size)
    close(see.heavy_ion_rate(curve, SMOOTH, volume), expected, 5e-3)


def test_the_spectral_rate_is_the_plain_integral():
    expected = integrate.quad(lambda let: weibull(let, 2e-6, 2, 20, 1.5) * 20 * let**-3, 2, 100)[0]
    close(see.spectral_rate(CURVE, SMOOTH), expected, 2e-3)


def test_the_range_and_the_bound_hold_every_geometry(ions):
    rates = see.heavy_ion_rate(CURVE, ions, see.SensitiveVolume(aspect=np.geomspace(0.01, 1, 9)))
    low, high = see.geometry_range(CURVE, ions)
    close([low, high], [rates.min(), rates.max()], 0.01)
    assert see.upper_bound_rate(CURVE, ions) >= high
    close(
        see.heavy_ion_rate(CURVE, ions),
        see.heavy_ion_rate(CURVE, ions, see.SensitiveVolume(aspect=0.2)),
    )


@pytest.mark.parametrize("size", ["depth_um", "aspect"])
def test_gradients_against_finite_differences(size, ions):
    def rate(values):
        return see.heavy_ion_rate(
            see.Weibull(*values[:4]), ions, see.SensitiveVolume(**{size: values[4]})
        )

    point = np.array([2e-6, 2.0, 20.0, 1.5, 0.4])
    close(jax.jit(jax.grad(rate))(point), central_differences(rate, point, 1e-6), 1e-3)


@pytest.mark.parametrize("volume", VOLUMES, ids=str)
@float64_is_slow
def test_vmap_arrays_and_a_table_give_the_rates_of_a_loop(volume, ions, precision):
    curves = see.Weibull(
        *np.random.default_rng(0).uniform([1e-8, 0, 1, 0.5], [1e-4, 40, 80, 5], (9000, 4)).T
    )
    few = jax.tree.map(lambda values: values[:40], curves)
    looped = [
        see.heavy_ion_rate(see.Weibull(*row), ions, volume)
        for row in np.transpose(jax.tree.leaves(few))
    ]
    with jax.numpy_rank_promotion("raise"):
        close(
            jax.jit(jax.vmap(see.heavy_ion_rate, (0, None, None)))(few, ions, volume), looped, 1e-4
        )
    close(see.rate_table(ions, volume).rate(curves)[:40], looped, 1e-4)


@pytest.mark.parametrize("volume", VOLUMES, ids=str)
@float64_is_slow
def test_gradients_are_finite_at_the_edges_of_the_domain(volume, ions, precision):
    slope = jax.jit(jax.grad(see.heavy_ion_rate, (0, 1, 2)))
    for values in [
        (1e-5, 0.0, 10.0, 0.3),
        (1e-12, 5000.0, 1.0, 2.0),
        (0.0, 1.0, 1.0, 1.0),
        (1.0, 1.0, 1e4, 20.0),
        (1e-9, 1.0, 1e4, 20.0),
    ]:
        assert all(
            np.isfinite(leaf).all()
            for leaf in jax.tree.leaves(slope(see.Weibull(*values), ions, volume))
        )


def test_a_traced_bad_depth_gives_nan(ions):
    assert np.isnan(
        jax.jit(lambda z: see.heavy_ion_rate(CURVE, ions, see.SensitiveVolume(depth_um=z)))(-1.0)
    )


@given(
    st.floats(-10, -2),
    st.floats(0.1, 60),
    st.floats(0.5, 100),
    st.floats(0.4, 6),
    st.sampled_from(VOLUMES),
)
def test_the_rate_rises_with_sigma_and_falls_with_the_onset(
    ions, power, onset, width, shape, volume
):
    def rate(sigma, onset):
        return see.heavy_ion_rate(see.Weibull(sigma, onset, width, shape), ions, volume)

    middle = rate(10**power, onset)
    assert rate(1.05 * 10**power, onset) >= middle >= rate(10**power, 1.05 * onset)

"""The code for a GPU: what is left in its lowering, and its results when forced on the CPU."""

import dataclasses
import re

import jax
import numpy as np
import pytest

import jaxsee as see
from jaxsee._core.platforms import assuming, usual_block
from tests.helpers import EXAMPLES, ROOT, close, float64_is_slow
from tests.rate.brute_force import draw_shapes, rates_per_cm2
from tests.test_kernels import IONS, KERNELS

VOLUMES = [
    {"aspect": 0.2},
    {"aspect": 30.0},
    {"depth_um": 1.0},
    {"depth_um": 2.0, "elongation": 5.0, "funnel_um": 1.0},
]


def for_cuda(function, *arguments):
    with jax.enable_x64(False):
        leaves = jax.jit(lambda *given: jax.tree.leaves(function(*given)))
        return jax.export.export(leaves, platforms=["cuda"])(*arguments).mlir_module()


def control_flow(code):
    """The numbers of loops, conditionals and sorts.

    JAX writes the choice of the platform as two branches that return the same constant, which
    XLA drops.
    """
    choices = re.findall(r"return (%c\w*) : .*\n\s*}, {\n\s*stablehlo.return \1 :", code)
    conditionals = len(re.findall(r"(?m)^\s*}, {$", code)) - len(choices)
    sorts = re.findall(r'stablehlo.sort"|= chlo.top_k|@mhlo.topk', code)
    return code.count("stablehlo.while"), conditionals, len(sorts)


def on_both(work):
    tuned = jax.device_get(work())
    with assuming("gpu"):
        return tuned, jax.device_get(work())


@pytest.mark.parametrize("size", VOLUMES[::3], ids=str)
@pytest.mark.parametrize("slopes", [False, True], ids=["rate", "gradient"])
def test_the_rates_lower_for_cuda_with_no_loop_conditional_or_sort(size, slopes):
    """Nothing is assumed here, as in a user's export from a host that has no GPU."""
    rate = jax.grad(see.heavy_ion_rate, (0, 1, 2)) if slopes else see.heavy_ion_rate
    curves = see.Weibull(*np.float32([[1e-5] * 8, [2] * 8, [20] * 8, [1.5] * 8]))
    code = for_cuda(jax.vmap(rate, (0, None, None)), curves, IONS, see.SensitiveVolume(**size))
    assert control_flow(code) == (0, 0, 0)


@pytest.mark.parametrize("name", ["fit", "posterior", "mission", "fault injection"])
@pytest.mark.slow
def test_the_manual_lists_what_is_left_in_the_other_lowerings(name):
    manual = (ROOT / "docs" / "performance.md").read_text()
    listed = re.search(rf"(?im)^\| (?:the )?{name} \| (\d+) \| (\d+) \| (\d+) \|", manual)
    with assuming("gpu"):
        assert control_flow(for_cuda(KERNELS[name], np.float32(1))) == tuple(
            map(int, listed.groups())
        )


@pytest.mark.parametrize(
    "size",
    [*(pytest.param(one, marks=pytest.mark.slow) for one in VOLUMES[:3]), VOLUMES[3]],
    ids=str,
)
@float64_is_slow
def test_the_tuned_kernel_gives_the_plain_sum(size, ions, precision):
    ends = np.log([[1e-12, 1.0], [0.01, 100], [0.1, 500], [0.3, 10]])
    values = np.exp(np.random.default_rng(0).uniform(ends[:, :1], ends[:, 1:], (4, 2000)))
    volume = see.SensitiveVolume(**size)

    def rates_and_slopes():
        both = jax.jit(jax.vmap(jax.value_and_grad(see.heavy_ion_rate), (0, None, None)))
        return both(see.Weibull(*values), ions, volume)[1], see.heavy_ion_rate(
            see.Weibull(*values), ions, volume
        )

    (tuned_slopes, tuned), (plain_slopes, plain) = on_both(rates_and_slopes)
    close(tuned, plain, 1e-3, 1e-30)
    # As the per cent of rate for a per cent of each parameter, where float32 holds the slopes.
    holds = plain > 1e-20
    tuned_shares, plain_shares = (
        (values * np.array(jax.tree.leaves(slopes)))[:, holds] / plain[holds]
        for slopes in (tuned_slopes, plain_slopes)
    )
    close(tuned_shares, plain_shares, 1e-2, 1e-2)


def test_the_plain_sum_against_brute_force(ions):
    shapes = draw_shapes(np.random.default_rng(0), 30)
    curves = see.Weibull(25e-8, *shapes)
    with assuming("gpu"):
        rates = see.heavy_ion_rate(curves, ions, see.SensitiveVolume(depth_um=1.0))
    close(rates, 25e-8 * rates_per_cm2(ions, (5.0, 5.0, 1.0), *shapes), 3e-3)


def test_a_gpu_gets_larger_blocks_and_the_same_samples():
    def draws():
        return usual_block(), see.monte_carlo(jax.random.normal, 0, 100_000)

    (small, on_cpu), (large, on_gpu) = on_both(draws)
    assert (small, large) == (4096, 65536)
    close(on_gpu, on_cpu, 1e-12)


@pytest.mark.slow
def test_a_fit_and_its_posterior_as_on_a_gpu():
    runs = see.read_runs(EXAMPLES / "good_runs.csv")

    def intervals():
        curves = see.weibull_posterior(runs).curves
        profile = see.profile_intervals(see.fit_runs(runs))
        return np.quantile(jax.tree.leaves(curves), [0.1, 0.9], axis=1), jax.tree.leaves(profile)

    (tuned, tuned_profile), (plain, plain_profile) = on_both(intervals)
    # A draw that is picked otherwise in an early round leads to other draws.
    close(plain, tuned, 0.02)
    close(plain_profile, tuned_profile, 1e-4)


@pytest.mark.slow
def test_a_mission_and_its_slopes_as_on_a_gpu(space):
    parts = [
        see.Part("Radio", "SEL", null_let=37.0, null_fluence=1e5),
        see.Part("ADC", "SEL", 3, 2, sigma=2e-5, sigma_let=30.0),
        see.Part("SRAM", "SEU", sigma_sat=1e-9, onset=2, width=15, shape=1.2, bits=1e3),
    ]
    mission = see.Mission(parts, space, years=5, samples=1000)

    model = see.mission_model(mission)

    def loss(years):
        return model.evaluate(dataclasses.replace(model.design, years=years)).loss

    close(*on_both(lambda: see.assess(mission).survival_curve), 1e-5)
    with assuming("gpu"):
        value, slope = jax.value_and_grad(loss)(5.0)
    close([value, slope], [loss(5.0), (loss(5.01) - loss(4.99)) / 0.02], 1e-3)


@pytest.mark.slow
def test_fault_injection_as_on_a_gpu():
    circuit = see.read_netlist(EXAMPLES / "counter.bench")
    close(
        *on_both(lambda: see.logic_ser(circuit, method="simulate", patterns=1024).observability),
        1e-12,
    )

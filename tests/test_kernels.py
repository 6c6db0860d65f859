import dataclasses
import re

import chex
import jax
import numpy as np
import pytest

import jaxsee as see
from jaxsee.fit import draws
from jaxsee.fit import weibull as fitting
from jaxsee.fit.model import Model
from jaxsee.logic import analytic, injection
from jaxsee.logic.bitwise import compile_circuit
from jaxsee.logic.model import input_chances
from jaxsee.planning import clean_runs, rivals
from jaxsee.prediction.rate_model import RateModel
from jaxsee.rate import heavy_ion
from tests.helpers import EXAMPLES, FIXTURES, close

LETS, EVENTS = np.array([2.0, 5, 10, 20, 40, 60]), np.array([0.0, 19, 115, 380, 590, 610])
IONS = see.LetSpectrum(np.array([0.01, 1, 100]), np.array([1e4, 1, 0]))
PROTONS = see.ProtonSpectrum(IONS.grid, IONS.flux_above)
SOLAR_PROTONS = see.Fluences.from_spectra(solar_protons=([1, 100], [1e10, 1e6]))
VOLUME, CIRCUIT = see.SensitiveVolume(depth_um=1.0), see.read_netlist(EXAMPLES / "counter.bench")


def curve(x):
    return see.Weibull(1e-5, x, 20.0, 1.5)


def runs(x):
    return see.Runs(LETS, 1e7 * x, EVENTS)


def planning(x):
    model, counts = (
        RateModel.build(see.Environment.from_spectra(IONS, PROTONS), VOLUME),
        runs(x)._counts(),
    )
    rules = rivals.Rules(1e-5, 0.0, 1.0, rivals.scatters_of(see.Prior()))
    clean = (counts.x, counts.exposure, 3.0)
    return (
        clean_runs.clean_exposures(model, *clean, 1.0, 1e-5, LETS),
        clean_runs.shaped_bound(model, curve(x), *clean, 1e-5),
        rivals.rival_deviances(counts, model, rules, np.ones((3, rivals.SEEDS)), False),
    )


def two_weibulls(x):
    lot = see.Runs(LETS, 1e7 * x, EVENTS, parts=list("AAABBB"))
    counts = lot._counts()
    counts = counts._replace(variance=np.zeros(counts.x.size))
    return draws._draw(Model(counts, lot._lot(), see.Prior(), 2), np.zeros(2, np.uint32), 0.0, 100)


def along_a_track(x):
    track = see.orbit_track("iss", "2027-01-01", 0.1)
    rates = see.rates_along_track(curve(x), track, x)
    return see.event_times(rates, 0, 10), see.uncorrectable_on_track(rates, 1e6, scrub_hours=x)


def fault_injection(x):
    program, levels, bits = jax.tree.map(
        jax.numpy.asarray, (compile_circuit(CIRCUIT), np.ones(2, np.int32), np.zeros(2, np.uint32))
    )
    starts = injection._start_block(0, program, levels, bits, 4)[None]
    return injection._follow(
        (np.arange(32), x * np.ones(32), 0), program, starts, levels, bits, jax.numpy.zeros(4)
    )


def mission(x):
    parts = [
        see.Part("U1", "SEL", 2, 1, technology="SOI"),
        see.Part("U2", "SEU", onset=2.0, width=9.0, shape=1.0),
    ]
    with jax.ensure_compile_time_eval():
        model = see.mission_model(see.Mission(parts, see.space_environment("iss", 1.0), 2))
    return model.evaluate(dataclasses.replace(model.design, altitude_km=500 * x))


KERNELS = {
    "rates": lambda x: [
        f(curve(x), IONS)
        for f in (see.heavy_ion_rate, see.spectral_rate, see.upper_bound_rate, see.geometry_range)
    ],
    "rate gradient": jax.grad(lambda x: see.heavy_ion_rate(curve(x), IONS, VOLUME)),
    "table and chords": lambda x: (
        see.rate_table(IONS, VOLUME).rate(curve(x)),
        see.chord_survival(x, 1.0, 2.0, 3.0),
    ),
    "protons": lambda x: see.proton_rate(see.estimate_proton_curve(curve(x)), PROTONS),
    "inverse": lambda x: see.required_fluence(
        curve(x),
        see.max_sigma_sat(curve(x), IONS, VOLUME, see.max_rate(0.99, x, 3, needed=2)),
        test_let=60,
    ),
    "statistics": lambda x: (
        see.survival_probability(x, 1.0),
        see.mttf_years(x),
        see.poisson_interval(x),
        see.sigma_upper_limit(2, x),
    ),
    "environment": lambda x: see.space_environment("interplanetary", x, w=x).ions.integral(1.0),
    "shield": lambda x: (
        see.shield_for_rate(curve(x), see.space_exposure("interplanetary"), None, 1e-5).shield_g_cm2
    ),
    "dose": lambda x: (
        jax.grad(lambda x: see.ionising_dose(SOLAR_PROTONS, x).dose_rad)(x),
        see.shield_for_dose(SOLAR_PROTONS, x),
    ),
    "track": along_a_track,
    "fit": lambda x: see.fit_runs(runs(x)).curve,
    "posterior": lambda x: see.weibull_posterior(runs(x)).curves,
    "two Weibulls in a lot": two_weibulls,
    "beam": jax.grad(lambda x: see.beam_at_die("Xe-129", 2e3 * x, [see.Layer("air", x)]).let),
    "planning": planning,
    "mission": mission,
    "neutrons": lambda x: (
        see.location_factor(x, 40.0, x),
        see.neutron_ser(curve(x)),
        see.flight_factor([0, 1], x * np.ones(2)),
    ),
    "memory": lambda x: (
        see.upset_probability(see.expected_upsets(1e-12, 1e9, x)),
        see.scrub_interval_hours(1e-9, 1e9, x, 1e-3),
    ),
    "logic": lambda x: (
        see.logic_ser(CIRCUIT, see.LogicModel(clock_ghz=x, widths=see.LetWidths(IONS))).fit
    ),
    "fault injection": fault_injection,
    "monte carlo": lambda x: see.monte_carlo(lambda key, x: x * jax.random.normal(key), 0, 100, x),
}


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_lower_for_cuda_and_tpu_with_no_host_callback(name):
    with jax.enable_x64(False):
        exported = jax.export.export(
            jax.jit(lambda x: jax.tree.leaves(KERNELS[name](x))), platforms=["cuda", "tpu"]
        )(np.float32(1))
    code = exported.mlir_module()
    assert not re.search(r"custom_call @\S*callback|xf64>", code)
    assert all(
        "HIGHEST" in line
        for line in code.splitlines()
        if "dot_general" in line and "stablehlo." in line
    )


def test_new_tables_and_spectra_are_not_compiled_anew(monkeypatch):
    chex.clear_trace_counter()
    monkeypatch.setattr(
        fitting, "optimum", chex.assert_max_traces(lambda *given, f=fitting.optimum: f(*given), n=1)
    )
    monkeypatch.setattr(
        heavy_ion, "_lazy_table", chex.assert_max_traces(heavy_ion._lazy_table, n=1)
    )
    fits = [see.fit_weibull(LETS[:size], 1e7 * size, EVENTS[:size]) for size in (4, 5, 6)]
    spectra = [
        see.read_let_spectrum(FIXTURES / name)
        for name in ("creme96.LET", "columns.txt", "omere.let")
    ]
    close(
        [see.heavy_ion_rate(curve(3), one, VOLUME) for one in spectra],
        see.heavy_ion_rate(curve(3.0), spectra[0], VOLUME),
        0.01,
    )
    assert all(fit.converged for fit in fits)


def test_the_compiled_sweep_does_not_grow_with_the_circuit(write):
    def size(gates):
        chain = "".join(f"n{n + 1} = NAND(n{n}, q)\n" for n in range(gates))
        circuit = see.read_netlist(write(f"INPUT(n0)\nOUTPUT(n{gates})\nq = DFF(n1)\n{chain}"))
        sweep = jax.jit(
            lambda wiring: analytic.masking(wiring, input_chances(circuit, 0.5, "steady"), True, 8)
        )
        return sweep.lower(circuit._wiring).as_text().count("\n")

    assert size(3000) == size(100)


def test_switching_precision_back_and_forth():
    rates = []
    for double in (False, True, False):
        with jax.enable_x64(double):
            rates.append(see.heavy_ion_rate(curve(3.0), IONS))
    assert [rate.dtype for rate in rates] == ["float32", "float64", "float32"]
    close(rates, rates[1], 1e-5)

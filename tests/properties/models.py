"""Every public model, with the span of each continuous argument."""

import dataclasses
import functools
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np

import jaxsee as see
from jaxsee.logic.pulses import exponential_lets
from tests.helpers import EXAMPLES
from tests.properties.checks import Model, Span


def made_once(make):
    """Set-up, made when a model first needs it. A new thread is outside the trace that asks."""

    @functools.cache
    def made():
        with ThreadPoolExecutor(1) as thread:
            return jax.device_get(thread.submit(make).result())

    return made


space = made_once(lambda: see.space_environment("550km,98deg", 1.0))
storm = made_once(lambda: see.space_exposure("interplanetary", condition="worst-week"))
fluences = made_once(lambda: see.mission_fluences("800km,98deg", 5))
track = made_once(lambda: see.orbit_track("iss", "2027-01-01", 12.0, step_s=120.0))
track_rates = made_once(lambda: see.rates_along_track(see.Weibull(1e-2, 2, 20, 1.5), track(), 1.0))
mission = made_once(
    lambda: see.mission_model(
        see.Mission(
            [
                see.Part("Radio", "SEL", null_let=37.0, null_fluence=1e5, die_area_cm2=1.0),
                see.Part("ADC", "SEL", 3, 2, sigma=2e-5, sigma_let=30.0),
                see.Part("SRAM", "SEU", sigma_sat=1e-9, onset=2, width=15, shape=1.2, bits=1e3),
            ],
            see.space_environment("550km,98deg", 1.0),
            years=5,
            samples=1000,
        )
    )
)
counter = functools.cache(lambda: see.read_netlist(EXAMPLES / "counter.bench"))

CHANCE = Span(1e-12, 0.95, 1 - 2**-17, (0.5, 0.9, 0.99), outside=1.5)
SHARE = Span(1e-6, 0.5, 1, (0,), outside=1.5)
DUTY = Span(1e-3, 0.3, 1, outside=1.5)
SIGMA = Span(1e-16, 2e-5, 10)
SHAPE = {
    "onset": Span(0.01, 5, 120, (0,)),
    "width": Span(0.1, 20, 1e3),
    "shape": Span(0.3, 1.5, 10),
}
WEIBULL = {"sigma_sat": SIGMA, **SHAPE}
LET = Span(0.01, 25, 1e3, (0,))
BOX = {"elongation": Span(0.05, 1, 20), "cells": Span(1, 1, 1e9)}
DEPTH, ASPECT, FUNNEL = Span(0.01, 2, 100), Span(1e-3, 0.2, 30), Span(0.01, 0.5, 10, (0,))
MISSION = {"rate": Span(1e-16, 1e-7, 10, (0,)), "years": Span(1e-3, 5, 100, (0,))}
MEMORY = {
    "rate_per_bit_h": Span(1e-17, 1e-9, 0.1, (0,)),
    "bits": Span(1, 2**40, 1e15),
    "hours": Span(1e-2, 87660, 1e6),
}
SHIELD = Span(0.01, 1, 50)
ALTITUDE_M = Span(-500, 1600, 20_000, (0, 11_000), outside=30_000)
PLACE = {
    "latitude_deg": Span(-90, 41, 90, (0,), outside=100),
    # At 360° the slope is that east of 0°, where no difference can be taken.
    "longitude_deg": Span(-180, -74, 359, (0, 180), outside=400),
}
ORBIT = {
    "altitude_km": Span(250, 550, 3000, outside=100),
    "inclination_deg": Span(0, 98, 180, (51.6,)),
    "years": Span(0.1, 5, 30),
}
LETS, EVENTS = np.array([2.0, 5, 10, 20, 40, 60]), np.array([0.0, 19, 115, 380, 590, 610])


def weibull(sigma_sat, onset, width, shape):
    return see.Weibull(sigma_sat, onset, width, shape)


def chances(rate, years, **counts):
    functions = see.survival_probability, see.loss_probability, see.log_survival_probability
    return [function(rate, years, **counts) for function in functions]


def two_weibulls(x, second_sigma, **first):
    return see.TwoWeibulls([weibull(**first), see.Weibull(second_sigma, 18.0, 12.0, 2.0)])(x)


def tabulated(knee, sigma):
    return see.TabulatedCurve(jnp.array([1, knee, 60]), jnp.array([0, sigma, 2 * sigma]))


def spectrum(x, grid, flux_above):
    points, fluxes = jnp.array([0.1, grid, 100]), flux_above * jnp.array([1e4, 1, 1e-3])
    above = see.LetSpectrum(points, fluxes)
    return above.integral(x), see.ProtonSpectrum.from_differential(points, fluxes).integral(x)


def ion_rate(sigma_sat, onset, width, shape, flux=1.0, **volume):
    ions = see.LetSpectrum(space().ions.grid, flux * space().ions.flux_above)
    curve = weibull(sigma_sat, onset, width, shape)
    return see.heavy_ion_rate(curve, ions, see.SensitiveVolume(**volume))


def table_rate(curve, depth_um):
    return see.rate_table(space().ions, see.SensitiveVolume(depth_um=depth_um)).rate(curve)


def estimated(method, **curve):
    return see.proton_rate(see.estimate_proton_curve(weibull(**curve), method), space().protons)


def largest_sigma(limit, depth_um, **shape):
    volume = see.SensitiveVolume(depth_um=depth_um)
    curve = weibull(1.0, **shape)
    return see.max_sigma_sat(curve, space().ions, volume, limit, protons=space().protons)


def inside(environment):
    return environment.ions.integral(np.array([1.0, 10.0])), environment.protons.integral(50.0)


def on_an_orbit(altitude_km, inclination_deg, years, shield_g_cm2):
    orbit = see.Orbit.circular(altitude_km, inclination_deg)
    found = see.space_environment(orbit, shield_g_cm2, "mission-average", years=years)
    return found.ions.integral(1.0), found.protons.integral(50.0)


def behind_sectors(g_cm2, weights, flux):
    outside = see.Exposure.from_flux(see.ParticleFlux(flux * storm().fluxes[-1][:28]))
    return inside(outside.behind(see.SectorShield(jnp.array([g_cm2, 3]), jnp.array([weights, 1]))))


def mission_dose(altitude_km, inclination_deg, years, shield_g_cm2):
    found = see.mission_fluences(see.Orbit.circular(altitude_km, inclination_deg), years)
    return see.ionising_dose(found, shield_g_cm2).dose_rad


def own_dose(shield_g_cm2, **fluences):
    spectra = {
        name: ([1, 6 if name == "electrons" else 300], fluence * jnp.array([1, 1e-4]))
        for name, fluence in fluences.items()
    }
    return see.ionising_dose(see.Fluences.from_spectra(**spectra), shield_g_cm2, "slab").dose_rad


def flight(hours, altitude_m, latitude_deg, longitude_deg, solar_activity):
    waypoints = (0, hours), (0, altitude_m), (48, latitude_deg), (2, longitude_deg)
    return see.flight_factor(*map(jnp.array, waypoints), solar_activity=solar_activity)


def beam(energy_mev, thickness_um, tilt_deg, surface_let):
    layers = [see.Layer("air", 3e4), see.Layer("Si", thickness_um)]
    found = see.beam_at_die(
        "Xe-129", energy_mev, layers, tilt_deg=tilt_deg, surface_let=surface_let
    )
    return found.effective_let


def runs(let, fluence, events, tilt_deg, bits, fluence_error):
    """The arguments change one run of the table, or scale all."""
    tilts = jnp.zeros(6).at[3].set(tilt_deg)
    counts = jnp.asarray(EVENTS).at[2].set(events)
    return let * LETS, fluence, counts, tilts, bits, fluence_error


def fitted(**changes):
    let, fluence, events, tilt_deg, bits, error = runs(**changes)
    fit = see.fit_weibull(let, fluence, events, tilt_deg=tilt_deg, bits=bits, fluence_error=error)
    return fit.curve.sigma_sat, fit.curve.width


def loss(point, **changes):
    return see.weibull_loss(see.Runs(*runs(**changes)))(jnp.array([0.3, point, -0.2]))


def logic(widths, input_probability=0.5, **model):
    model = see.LogicModel(widths=widths, **model)
    return see.logic_ser(counter(), model, input_probability=input_probability, frames=8).fit


def logic_from_lets(nominal_capacitance_ff, **widths):
    widths = see.LetWidths(exponential_lets(2.0), **widths)
    return logic(widths, nominal_capacitance_ff=nominal_capacitance_ff)


def of_a_mission(years, shield_g_cm2, altitude_km, inclination_deg, **keys):
    """A key changes in every row that gives it. As a product, both results take one gradient."""
    model = mission()
    rows = {key: jnp.full(len(model.rows), value) for key, value in keys.items()}
    parts = dataclasses.replace(model.design.parts, **rows)
    outcome = model.evaluate(see.Design(years, shield_g_cm2, altitude_km, inclination_deg, parts))
    return outcome.loss * outcome.outages_per_year


def under_the_sun(**sun):
    exposure = see.space_exposure("interplanetary", condition="mission-average", years=11, **sun)
    return inside(exposure.behind(1.0)), see.mission_fluences("geo", 11, **sun).solar_protons[-1]


RUNS = {
    "let": Span(0.1, 1, 10),
    "fluence": Span(1e2, 1e7, 1e13),
    "events": Span(90, 115, 150),
    "tilt_deg": Span(-20, 10, 20, (0,), outside=95),
    "bits": Span(1, 1e6, 1e12),
    "fluence_error": Span(1e-3, 0.05, 0.3, (0,)),
}
SURVIVAL = "survival_probability loss_probability log_survival_probability"
SYSTEMS = ((1, 1), (2, 1), (3, 1), (3, 2), (100, 90), (100_000, 50_000))

MODELS = {
    "Weibull": Model("Weibull", lambda x, **curve: weibull(**curve)(x), {"x": LET, **WEIBULL}),
    "Step": Model(
        "Step",
        lambda x, sigma_sat, onset: see.Step(sigma_sat, onset)(x),
        {"x": LET, "sigma_sat": SIGMA, "onset": Span(0.01, 7, 120)},
    ),
    "TabulatedCurve": Model(
        "TabulatedCurve",
        lambda x, knee, sigma: tabulated(knee, sigma)(x),
        {"x": LET, "knee": Span(1.1, 30, 59, outside=70), "sigma": SIGMA},
    ),
    "two Weibulls": Model(
        "WeibullSum TwoWeibulls", two_weibulls, {"x": LET, "second_sigma": SIGMA, **WEIBULL}
    ),
    "Bendel": Model(
        "Bendel",
        lambda x, a, b: see.Bendel(a, b)(x),
        {"x": Span(1, 200, 1e5, (0,)), "a": Span(3, 6.5, 60), "b": Span(3, 9, 60)},
    ),
    "spectra": Model(
        "LetSpectrum ProtonSpectrum",
        spectrum,
        {"x": Span(0.01, 3, 90), "grid": Span(0.2, 1, 50), "flux_above": Span(1e-12, 1, 1e12)},
        noise=1e-3,
    ),
    **{
        f"{needed} of {devices}": Model(
            SURVIVAL, functools.partial(chances, redundancy=devices, needed=needed), MISSION
        )
        for devices, needed in SYSTEMS
    },
    "any number of devices": Model(
        SURVIVAL,
        functools.partial(chances, needed=2),
        {**MISSION, "redundancy": Span(2, 3, 1e5, outside=1.5)},
    ),
    **{
        f"max_rate for {needed}": Model(
            "max_rate",
            functools.partial(see.max_rate, needed=needed),
            {"survival": CHANCE, "years": Span(1e-3, 7, 100), "redundancy": Span(needed, 100, 1e5)},
        )
        for needed in (1, 2, 90)
    },
    "cold spares": Model(
        SURVIVAL,
        functools.partial(chances, needed=2, standby="cold"),
        {**MISSION, "redundancy": Span(2, 3, 1e5, outside=1.5), "duty": DUTY},
    ),
    "max_rate with cold spares": Model(
        "max_rate",
        functools.partial(see.max_rate, years=7, standby="cold"),
        {"survival": CHANCE, "redundancy": Span(1, 3, 1e5), "duty": DUTY},
    ),
    "mttf_years": Model(
        "mttf_years",
        functools.partial(see.mttf_years, redundancy=3),
        {"rate": MISSION["rate"], "duty": DUTY},
    ),
    "poisson_interval": Model(
        "poisson_interval",
        see.poisson_interval,
        {"events": Span(0.01, 3, 1e12, (0,)), "confidence": CHANCE},
    ),
    **{
        f"limits for {events:g} events": Model(
            "sigma_upper_limit target_fluence",
            lambda fluence, sigma, confidence, events=events: (
                see.sigma_upper_limit(events, fluence, confidence=confidence)
                * see.target_fluence(sigma, confidence, events=events or None)
            ),
            {"fluence": Span(1, 1e7, 1e15), "sigma": SIGMA, "confidence": CHANCE},
        )
        for events in (0, 3, 1e8)
    },
    "required_fluence": Model(
        "required_fluence",
        lambda sigma_max, confidence, test_let, **shape: see.required_fluence(
            weibull(1.0, **shape), sigma_max, confidence=confidence, test_let=test_let
        ),
        {"sigma_max": SIGMA, "confidence": CHANCE, "test_let": Span(1, 60, 200), **SHAPE}
        # A steeper curve can show under 1e-19 of its plateau. The slope then overflows to NaN.
        | {"shape": Span(0.3, 1.5, 4)},
        may_fail=True,
    ),
    "expected_upsets": Model(
        "expected_upsets",
        see.expected_upsets,
        {
            "ser_per_bit_h": MEMORY["rate_per_bit_h"],
            "bits": MEMORY["bits"],
            "hours": Span(1e-2, 24, 1e6, (0,)),
            "factor": Span(0.1, 1, 1e3, (0,)),
        },
    ),
    **{
        f"upset_probability of {count}": Model(
            "upset_probability",
            functools.partial(see.upset_probability, exactly=count),
            {"expected": Span(1e-20, count or 0.1, 1e9, (0, 30, 1e7 + 5e3))},
        )
        for count in (None, 0, 1, 2, 30, 1e7)
    },
    **{
        f"uncorrectable_errors with {scheme}": Model(
            "uncorrectable_errors",
            functools.partial(see.uncorrectable_errors, scheme=scheme),
            {
                **MEMORY,
                "scrub_hours": Span(1e-4, 1, 1e6),
                "multi_bit_share": Span(1e-6, 0, 1, (0,), outside=1.5),
            },
            noise=1e-5,
        )
        for scheme in ("secded", "tmr")
    },
    "scrub_interval_hours": Model(
        "scrub_interval_hours",
        see.scrub_interval_hours,
        {**MEMORY, "target": Span(1e-9, 1, 1e3), "multi_bit_share": Span(1e-9, 0, 1e-3, (0,))},
        noise=1e-4,
    ),
    "neutrons": Model(
        "neutron_flux_per_cm2_h neutron_ser",
        lambda above_mev, cross_section: (
            see.neutron_flux_per_cm2_h(above_mev) * see.neutron_ser(cross_section)
        ),
        {"above_mev": Span(0.1, 10, 9e4), "cross_section": Span(1e-20, 1e-14, 1e-6, (0,))},
    ),
    "neutrons on a curve": Model(
        "neutron_ser", lambda **curve: see.neutron_ser(weibull(**curve)), WEIBULL, noise=1e-3
    ),
    "location_factor": Model(
        "location_factor",
        see.location_factor,
        {"altitude_m": ALTITUDE_M, **PLACE, "solar_activity": SHARE},
        noise=1e-5,
    ),
    "location_factor at a cutoff": Model(
        "location_factor",
        see.location_factor,
        {"altitude_m": ALTITUDE_M, "cutoff_gv": Span(0, 2, 20)},
    ),
    "flight_factor": Model(
        "flight_factor",
        flight,
        {"hours": Span(0.1, 8, 30), "altitude_m": ALTITUDE_M, **PLACE, "solar_activity": SHARE},
        noise=1e-3,
    ),
    "chord_survival": Model(
        "chord_survival",
        see.chord_survival,
        {
            "length_um": Span(1e-3, 1.5, 1e3, (0,)),
            "x_um": Span(0.01, 3, 1e3),
            "y_um": Span(0.01, 4, 1e3),
            "z_um": DEPTH,
        },
        noise=1e-3,
    ),
    "beam_at_die": Model(
        "beam_at_die Layer",
        beam,
        {
            "energy_mev": Span(500, 1934, 1e5),
            "thickness_um": Span(0.1, 10, 500, (0,)),
            "tilt_deg": Span(-80, 30, 80, (0,), outside=95),
            "surface_let": Span(1, 50, 100),
        },
        noise=1e-3,
        may_fail=True,
    ),
    "a rate at a fixed aspect": Model(
        "heavy_ion_rate SensitiveVolume",
        ion_rate,
        {**WEIBULL, "aspect": ASPECT, **BOX, "flux": Span(1e-6, 1, 1e9)},
        noise=1e-3,
        draws=60,
        heavy=True,
    ),
    "a rate at a fixed depth": Model(
        "heavy_ion_rate SensitiveVolume",
        ion_rate,
        {**WEIBULL, "depth_um": DEPTH, **BOX, "funnel_um": FUNNEL},
        noise=1e-3,
        draws=60,
        heavy=True,
    ),
    "the rate of a step": Model(
        "rate_table",
        lambda depth_um, **curve: table_rate(see.Step(**curve), depth_um),
        {"sigma_sat": SIGMA, "onset": Span(0.01, 7, 120), "depth_um": DEPTH},
        noise=1e-3,
        draws=10,
        heavy=True,
    ),
    "the rate of points": Model(
        "rate_table",
        lambda **curve: table_rate(tabulated(**curve), 2.0),
        {"knee": Span(1.1, 30, 59), "sigma": SIGMA},
        noise=1e-3,
        draws=10,
        heavy=True,
    ),
    "spectral_rate": Model(
        "spectral_rate",
        lambda **curve: see.spectral_rate(weibull(**curve), space().ions),
        WEIBULL,
        noise=1e-3,
    ),
    "the rates over all boxes": Model(
        "geometry_range upper_bound_rate",
        lambda **curve: [
            bound(weibull(**curve), space().ions)
            for bound in (see.geometry_range, see.upper_bound_rate)
        ],
        WEIBULL,
        noise=1e-3,
        draws=10,
        heavy=True,
    ),
    "proton_rate": Model(
        "proton_rate",
        lambda **curve: see.proton_rate(weibull(**curve), space().protons),
        WEIBULL,
        noise=1e-3,
    ),
    "proton_rate of a Bendel": Model(
        "proton_rate",
        lambda a, b: see.proton_rate(see.Bendel(a, b), space().protons),
        {"a": Span(3, 6.5, 60), "b": Span(3, 9, 60)},
    ),
    **{
        f"protons by {method}": Model(
            "estimate_proton_curve",
            functools.partial(estimated, method),
            WEIBULL,
            noise=1e-3,
            heavy=True,
        )
        for method in ("fold", "figure-of-merit", "profit")
    },
    "max_sigma_sat": Model(
        "max_sigma_sat",
        largest_sigma,
        {"limit": Span(1e-12, 4e-5, 1e3), "depth_um": DEPTH, **SHAPE},
        noise=1e-3,
        draws=5,
        heavy=True,
    ),
    "an orbit": Model(
        "space_environment space_exposure Orbit",
        on_an_orbit,
        {**ORBIT, "shield_g_cm2": SHIELD},
        noise=1e-3,
        draws=10,
        heavy=True,
    ),
    "the Sun of a mission": Model(
        "space_exposure mission_fluences",
        under_the_sun,
        {"active_years": Span(0.1, 7, 10.5)},
        noise=1e-3,
        draws=5,
        heavy=True,
    ),
    "the modulation": Model(
        "space_exposure",
        lambda w: inside(see.space_exposure("interplanetary", w=w).behind(1.0)),
        {"w": Span(0, 20, 200)},
        draws=5,
        heavy=True,
    ),
    "sectors": Model(
        "Exposure ParticleFlux SectorShield",
        behind_sectors,
        {
            "g_cm2": Span(1e-3, 1, 100, (0,)),
            "weights": Span(1e-3, 1, 1e3, (0,)),
            "flux": Span(1e-6, 1, 1e6),
        },
        noise=1e-3,
        draws=10,
        heavy=True,
    ),
    "the dose on an orbit": Model(
        "mission_fluences ionising_dose",
        mission_dose,
        {**ORBIT, "shield_g_cm2": SHIELD},
        noise=1e-3,
        draws=60,
        heavy=True,
    ),
    "the dose of a spectrum": Model(
        "Fluences ionising_dose",
        own_dose,
        {
            **dict.fromkeys(("electrons", "trapped_protons", "solar_protons"), Span(1, 1e10, 1e18)),
            "shield_g_cm2": Span(1e-3, 1, 50, outside=60),
        },
        noise=1e-3,
    ),
    "shield_for_dose": Model(
        "shield_for_dose",
        lambda limit_rad: see.shield_for_dose(fluences(), limit_rad),
        {"limit_rad": Span(100, 5e3, 1e9)},
        may_fail=True,
    ),
    "the damage behind a shield": Model(
        "displacement_damage",
        lambda shield_g_cm2: see.displacement_damage(fluences(), shield_g_cm2).damage_mev_g,
        {"shield_g_cm2": Span(1e-3, 1, 50, outside=60)},
        noise=1e-3,
    ),
    "shield_for_damage": Model(
        "shield_for_damage",
        lambda limit_mev_g: see.shield_for_damage(fluences(), limit_mev_g, "GaAs"),
        {"limit_mev_g": Span(1e6, 1e8, 1e13)},
        may_fail=True,
    ),
    "shield_for_rate": Model(
        "shield_for_rate",
        lambda limit, onset: (
            see.shield_for_rate(weibull(2e-5, onset, 20.0, 1.5), storm(), None, limit).shield_g_cm2
        ),
        {"limit": Span(1e-6, 1e-3, 10), "onset": Span(3, 5, 9)},
        digits=1e-3,
        may_fail=True,
        draws=0,
        heavy=True,
    ),
    "rates_along_track": Model(
        "rates_along_track",
        lambda shield_g_cm2, bits: (
            see.rates_along_track(
                None, track(), shield_g_cm2, proton_curve=see.Bendel(6.5, 9.26), bits=bits
            ).mean_per_day
        ),
        {"shield_g_cm2": Span(0.6, 1, 1.5), "bits": Span(3, 4, 4.5)},
        draws=0,
        heavy=True,
    ),
    "uncorrectable_on_track": Model(
        "uncorrectable_on_track",
        lambda **memory: see.uncorrectable_on_track(track_rates(), **memory),
        {
            "bits": Span(1e3, 1e6, 1e12),
            "scrub_hours": Span(1e-4, 1, 1e4),
            "hours": MEMORY["hours"],
            "multi_bit_share": Span(1e-6, 0, 1, (0,), outside=1.5),
        },
        noise=1e-3,
        heavy=True,
    ),
    "the fit": Model(
        "fit_weibull fit_runs Runs", fitted, RUNS, digits=2e-3, noise=1e-2, draws=20, heavy=True
    ),
    "weibull_loss": Model(
        "weibull_loss",
        loss,
        {"point": Span(-3, 0.5, 3, outside=np.nan), **RUNS},
        noise=1e-3,
        heavy=True,
    ),
    "logic": Model(
        "logic_ser LogicModel NormalWidths",
        lambda mean_ps, deviation_ps, **model: logic(
            see.NormalWidths(mean_ps, deviation_ps), **model
        ),
        {
            "mean_ps": Span(40, 150, 2000),
            "deviation_ps": Span(1e-3, 50, 500),
            "input_probability": SHARE,
            "flux_per_m2_s": Span(1e-3, 56.5, 1e9, (0,)),
            "area_um2": Span(1e-3, 10, 1e3, (0,)),
            "p_hit": SHARE,
            "clock_ghz": Span(1e-3, 1, 10),
            "window_ps": Span(1, 30, 100, (0,)),
            "nominal_delay_ps": Span(0.1, 10, 50, (0,)),
            "upset_fit": Span(1e-6, 0, 10, (0,)),
        },
        noise=1e-3,
        draws=10,
        heavy=True,
    ),
    "logic with given delays": Model(
        "LogicModel",
        lambda delay_ps: logic(see.NormalWidths(150.0, 50.0), delay_ps=delay_ps),
        {"delay_ps": Span(0.1, 20, 150, (0,))},
        noise=1e-3,
        draws=10,
        heavy=True,
    ),
    "a mission": Model(
        "mission_model MissionModel Design",
        of_a_mission,
        {
            **ORBIT,
            "shield_g_cm2": SHIELD,
            "sigma_sat": Span(1e-14, 1e-9, 1e-5),
            **SHAPE,
            "bits": Span(1, 1e3, 1e4),
            "sigma": Span(1e-9, 2e-5, 1e-3),
            "sigma_let": Span(15, 30, 90),
            "null_let": Span(5, 37, 90),
            "null_fluence": Span(1e3, 1e5, 1e9),
            "die_area_cm2": Span(0.1, 1, 5),
        },
        digits=2e-3,
        noise=1e-2,
        draws=1,
        heavy=True,
        costly=True,
    ),
    "logic from LETs": Model(
        "LetWidths LogicModel",
        logic_from_lets,
        {
            "nominal_capacitance_ff": Span(0.2, 1, 10),
            "depth_um": Span(0.3, 1, 5),
            "supply_v": Span(0.5, 1.2, 3.3),
            "resistance_kohm": Span(1, 5, 30),
            "collection_ps": Span(20, 100, 400),
            "rise_ps": Span(1, 20, 100),
        },
        # The slope in a capacitance is that between two rows of a table, which lie 3 % apart.
        noise=3e-3,
        draws=5,
        heavy=True,
    ),
}

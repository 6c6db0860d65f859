"""Our figures over those of other tools, on their files and from the orbit alone."""

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import REFERENCE_DATA as DATA
from benchmarks.harness import row
from jaxsee.environment.magnetosphere import AP8_ENERGIES, orbit_average
from jaxsee.spectra import resample
from tests.fit.series import real_series
from tests.helpers import reference

MIL_100, MM_5 = 0.6855, 1.3495
HUP_CURVES = see.Weibull([2e-5, 5e-5], [0.5, 10], [30, 120], [1, 1.5])
HUP_RATES, PUP_RATE = [8.69132e-5, 2.19981e-6], 9.55271e-5
OMERE_COSMIC_RAYS = {"4SEL": 9.62e-5, "6APB": 4.38e-5, "2SEU": 1.80e-4}
OMERE_COSMIC_PROTONS = {"4SEL": 2.86e-8, "6APB": 3.75e-8, "2SEU": 1.25e-6}


def ratios(work, ours, theirs):
    row(work, ", ".join(f"{ratio:.3f}" for ratio in np.ravel(np.divide(ours, theirs))))


def worst(work, quotients):
    row(work, f"{np.size(quotients)} within {np.abs(np.array(quotients) - 1).max():.2%}")


def creme96_rates(source, ions, protons):
    rates = see.heavy_ion_rate(HUP_CURVES, ions, see.SensitiveVolume(depth_um=1.0))
    ratios(f"CREME96 .HUP, {source}", rates, HUP_RATES)
    rate = see.proton_rate(see.Weibull(1e-11, 30.0, 10.0, 1.0), protons)
    ratios(f"CREME96 .PUP, {source}", rate, PUP_RATE)


def rates_and_fits():
    creme96_rates(
        "on its spectra",
        see.read_let_spectrum(DATA / "creme96/q800a90i100Z2.DLT"),
        see.read_proton_spectrum(DATA / "creme96/q800a90i100.TFX"),
    )
    quotients = []
    for case in reference("irpp_rates"):
        onset, width, shape, sigma, x, y, z, rate = map(float, list(case.values())[1:])
        ions = see.read_let_spectrum(DATA / case["spectrum"], segment="GEO")
        volume = see.SensitiveVolume(depth_um=z, elongation=x / y)
        curve = see.Weibull(sigma, onset, width, shape)
        quotients.append(see.heavy_ion_rate(curve, ions, volume) / rate)
    worst("Ray-cast rates", quotients)
    gaps = [
        see.fit_runs(real_series(DATA, case["series"])).deviance - float(case["deviance"])
        for case in reference("weibull_fits")
    ]
    row("Our deviance minus the global optimum", f"{len(gaps)} at most {max(gaps):.0e}")


def environment():
    polar, lets = (
        see.space_environment(see.Orbit.circular(800, 90), MIL_100),
        [1, 10, 20, 29, 30, 40, 60],
    )
    theirs = see.read_let_spectrum(DATA / "creme96/q800a90i100.LET")
    ratios(f"CREME96 flux above LET {lets}", polar.ions.integral(lets), theirs.integral(lets))
    for aspect in (0.2, 1.0):
        curves, box = see.Weibull(1e-5, [20, 30, 40], 5.0, 1.0), see.SensitiveVolume(aspect=aspect)
        ratios(
            f"Onsets 20, 30, 40 with Z/X = {aspect}: the rate over that in CREME96's spectrum",
            *(see.heavy_ion_rate(curves, ions, box) for ions in (polar.ions, theirs)),
        )
    creme96_rates("from the orbit", polar.ions, polar.protons)
    for name, w in (("4SEL", None), ("6APB", None), ("2SEU", None), ("2SEU", 45.0)):
        (device,) = see.read_devices(DATA / f"omere/seeRates{name}.see")
        ions = see.space_environment("geo", MM_5, w=w).ions
        rate = see.heavy_ion_rate(device.curve, ions, device.volume)
        ratios(f"OMERE {name}, W = {w or 'minimum'}", rate, OMERE_COSMIC_RAYS[name])
    for orbit, stormy, flux in (
        ("geo", False, 2.2e-3),
        ("iss", False, 6.4e-4),
        ("iss", True, 6.4e-4),
    ):
        week = see.space_environment(orbit, MIL_100, "worst-week", stormy=stormy)
        ratios(
            f"Worst week above LET 43, {orbit}{', stormy' * stormy}", week.ions.integral(43), flux
        )
    quotients = []
    for case in reference("ap8_orbit_average"):
        altitude, inclination, maximum, *fluxes = map(float, case.values())
        mean = orbit_average(see.Orbit.circular(altitude, inclination), "max" if maximum else "min")
        quotients.append(
            resample(AP8_ENERGIES, mean.trapped_above, np.array([10.0, 30, 100])) / np.array(fluxes)
        )
    worst("AP-8 orbit averages", quotients)


def proton_estimates():
    protons = see.space_environment("geo", MM_5).protons
    for name, theirs in OMERE_COSMIC_PROTONS.items():
        (device,) = see.read_devices(DATA / f"omere/seeRates{name}.see")
        rate = see.proton_rate(see.estimate_proton_curve(device.curve), protons)
        ratios(f"Proton rate from the ion curve, over OMERE's PROFIT, {name}", rate, theirs)


def heldens():
    space = see.space_environment(see.Orbit.circular(550, 98), 1.0)
    curves, volume = see.Weibull(1.0, [1, 10, 30, 100], 5.0, 1.0), see.SensitiveVolume(depth_um=2.0)
    for name, protons in (("with", space.protons), ("without", None)):
        sigma = see.max_sigma_sat(
            curves, space.ions, volume, see.max_rate(0.99, 7), protons=protons
        )
        ratios(f"σmax of Heldens, {name} protons", sigma, [3e-7, 5e-6, 5e-5, 5e-4])


def observability():
    for name in ("c17", "s27", "s298"):
        circuit = see.read_netlist(next(DATA.glob(f"netlists/iscas8?/{name}.bench")))
        by_node = {
            case["node"]: float(case["p_any"]) for case in reference(f"{name}_observability")
        }
        exact = np.array([by_node[node] for node in circuit.names])
        for method in ("analytic", "simulate"):
            found = see.logic_ser(circuit, method=method, states="uniform").observability
            row(
                f"Observability of {name}, {method}",
                f"mean {found.mean() / exact.mean():.3f}; "
                f"worst node off by {abs(found - exact).max():.2g}",
            )


def main():
    if not DATA.is_dir():
        return row("Agreement", "skipped: set JAXSEE_REFERENCE_DATA")
    jax.config.update("jax_enable_x64", True)
    rates_and_fits()
    environment()
    proton_estimates()
    heldens()
    return observability()

"""Our figures over those of other tools, on their files and from the orbit alone."""

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import REFERENCE_DATA as DATA
from benchmarks.harness import row
from tests import published
from tests.fit.series import real_series
from tests.helpers import reference, reference_columns
from tests.published import MIL_100, MM_5


def ratios(work, ours, theirs):
    row(work, ", ".join(f"{ratio:.3f}" for ratio in np.ravel(np.divide(ours, theirs))))


def worst(work, quotients):
    row(work, f"{np.size(quotients)} within {np.abs(np.array(quotients) - 1).max():.2%}")


def creme96_rates(source, ions, protons):
    rates = see.heavy_ion_rate(published.HUP_CURVES, ions, published.HUP_VOLUME)
    ratios(f"CREME96 .HUP, {source}", rates, published.HUP_RATES)
    rate = see.proton_rate(published.PUP_CURVE, protons)
    ratios(f"CREME96 .PUP, {source}", rate, published.PUP_RATE)


def rates_and_fits():
    creme96_rates(
        "on its spectra",
        see.read_let_spectrum(DATA / "creme96/q800a90i100Z2.DLT"),
        see.read_proton_spectrum(DATA / "creme96/q800a90i100.TFX"),
    )
    cases, quotients = reference("irpp_rates"), []
    spectra = {
        name: see.read_let_spectrum(DATA / name, segment="GEO")
        for name in {case["spectrum"] for case in cases}
    }
    for case in cases:
        onset, width, shape, sigma, x, y, z, rate = map(float, list(case.values())[1:])
        volume = see.SensitiveVolume(depth_um=z, elongation=x / y)
        curve = see.Weibull(sigma, onset, width, shape)
        quotients.append(see.heavy_ion_rate(curve, spectra[case["spectrum"]], volume) / rate)
    worst("Ray-cast rates", quotients)
    gaps = [
        see.fit_runs(real_series(DATA, case["series"])).deviance - float(case["deviance"])
        for case in reference("weibull_fits")
    ]
    row("Our deviance minus the global optimum", f"{len(gaps)} at most {max(gaps):.0e}")


def environment():
    polar, lets = see.space_environment(published.POLAR, MIL_100), [1, 10, 20, 29, 30, 40, 60]
    theirs = see.read_let_spectrum(DATA / "creme96/q800a90i100.LET")
    ratios(f"CREME96 flux above LET {lets}", polar.ions.integral(lets), theirs.integral(lets))
    for aspect in (0.2, 1.0):
        curves, box = see.Weibull(1e-5, [20, 30, 40], 5.0, 1.0), see.SensitiveVolume(aspect=aspect)
        ratios(
            f"Onsets 20, 30, 40 with Z/X = {aspect}: the rate over that in CREME96's spectrum",
            *(see.heavy_ion_rate(curves, ions, box) for ions in (polar.ions, theirs)),
        )
    creme96_rates("from the orbit", polar.ions, polar.protons)
    average = {"condition": "mission-average", "years": 15}
    for name, sun in (("4SEL", {}), ("6APB", {}), ("2SEU", average)):
        (device,) = see.read_devices(DATA / f"omere/seeRates{name}.see")
        ions = see.space_environment("geo", MM_5, **sun).sources[0].ions
        rate = see.heavy_ion_rate(device.curve, ions, device.volume)
        ratios(
            f"OMERE {name}, {sun.get('condition', 'solar-min')}",
            rate,
            published.OMERE_COSMIC_RAYS[name],
        )
    for orbit, stormy in (("geo", False), ("iss", False), ("iss", True)):
        week = see.space_environment(orbit, MIL_100, "worst-week", stormy=stormy)
        ratios(
            f"Worst week above LET 43, {orbit}{', stormy' * stormy}",
            week.ions.integral(43),
            published.WORST_WEEK[orbit],
        )
    fluxes = map(published.trapped_fluxes, reference("ap8_orbit_average"))
    worst("AP-8 orbit averages", [np.divide(*pair) for pair in fluxes])


def span(work, quotients):
    row(work, f"{np.min(quotients):.3f} to {np.max(quotients):.3f}")


def the_sun():
    for start in (None, "2019-01-01"):
        span(f"OMERE's mean cosmic rays, start {start}", published.cosmic_rays_over_omeres(start))
    for phase in ("min", "max"):
        span(f"ACE/CRIS iron, solar-{phase}", published.iron_over_cris(phase))
    span("ACE/CRIS oxygen by date", published.dated_oxygen_over_cris())
    span("OMERE's solar protons at GEO", published.solar_protons_over_omeres())
    lets, theirs = reference_columns("sep_omere_worst_day_800km_98deg_1mm")
    day = see.space_environment("800km,98deg", 0.2699, "worst-day")
    ratios(f"OMERE's worst day above LET {lets}", day.ions.integral(lets), theirs * published.DAY)
    as_they_are = (published.trapped_fluxes(one, False) for one in reference("ap8_orbit_average"))
    span("AP-8 over aep8 with its own radius", [np.divide(*pair) for pair in as_they_are])


def proton_estimates():
    protons = see.space_environment("geo", MM_5).protons
    devices = [
        see.read_devices(DATA / f"omere/seeRates{name}.see")[0]
        for name in published.OMERE_COSMIC_PROTONS
    ]
    for method in ("fold", "figure-of-merit", "profit"):
        found = published.estimates_over_measurements(method)
        for kind in ("seu", "sel_per_device"):
            some = [ratio for (group, _), ratio in found.items() if group == kind]
            ratios(f"Proton cross section by {method}, over measured, {kind}", some, 1)
    curves = (see.estimate_proton_curve(device.curve, "profit") for device in devices)
    rates = [see.proton_rate(curve, protons) for curve in curves]
    theirs = list(published.OMERE_COSMIC_PROTONS.values())
    ratios("Proton rate by profit, over OMERE's by the same method", rates, theirs)


def dose():
    for geometry in ("sphere", "slab", "finite-slab"):
        errors = np.sort(np.abs(np.concatenate(published.doses_over_nists(geometry)) - 1))
        row(f"NIST's program, {geometry}", f"worst {errors[-1]:.1%}, then {errors[-2]:.1%}")
    for longitude in (38.9, None):
        total, _ = published.dose_over_omeres(0.1, 5, longitude)
        span(f"OMERE's dose at GEO from 0.1 to 5 mm, longitude {longitude}", total)
    span("The same from 5 to 20 mm", published.dose_over_omeres(5, 20)[0])
    span("OMERE's bremsstrahlung from 1 to 20 mm", published.dose_over_omeres(1, 20)[1])
    span("SPENVIS's damage of trapped protons behind 2 and 10 mm", published.damage_over_spenvis())


def heldens():
    for name, with_protons in (("with", True), ("without", False)):
        sigma = published.our_heldens_sigma_max(with_protons)
        ratios(f"σmax of Heldens, {name} protons", sigma, published.HELDENS_SIGMA_MAX)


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
    the_sun()
    proton_estimates()
    dose()
    heldens()
    return observability()

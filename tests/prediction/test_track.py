import dataclasses
import datetime
import functools

import jax
import numpy as np
import pytest
from astropy import units
from astropy.coordinates import EarthLocation
from scipy import stats
from sgp4.api import Satrec
from sgp4.propagation import gstime

import jaxsee as see
from jaxsee.environment import ephemeris, field, sources
from jaxsee.environment.field import AP8_ENERGIES
from jaxsee.environment.magnetosphere import orbit_average, trapped_flux
from jaxsee.prediction.track_events import passes_of
from tests.helpers import ROOT, central_differences, close
from tests.jobs.cases import CURVE, VOLUME

ELEMENTS = ROOT / "tests/cases/orbits/polar.tle"
START, LOW = datetime.datetime(2027, 1, 1), see.Orbit.circular(550, 98)


@functools.cache
def one_day(condition="solar-min"):
    track = see.orbit_track(LOW, START, condition=condition)
    return jax.device_get(see.rates_along_track(CURVE, track, 1.0, VOLUME))


def with_rates(per_day):
    """Made-up rates in steps of an hour."""
    track = dataclasses.replace(one_day().track, seconds=np.arange(per_day.size), step_s=3600.0)
    return see.TrackRates(per_day, 0 * per_day, 0 * per_day, track)


def test_elements_give_the_places_of_sgp4_itself():
    track = see.orbit_track(see.read_orbit(ELEMENTS), "2025-04-12T03:00+02:00", 1.0, step_s=360)
    satellite = Satrec.twoline2rv(*ELEMENTS.read_text().splitlines()[1:])
    days = 2460777.5 + 1 / 24 + track.seconds / 86400
    x, y, z = satellite.sgp4_array(days, 0 * days)[1].T
    place = EarthLocation.from_geocentric(x, y, z, unit=units.km)
    close(track.latitude_deg, place.lat.deg, 0, 1e-3)
    close(track.altitude_km, place.height.to_value(units.km), 0, 1e-2)
    turned = np.degrees([gstime(day) for day in days])
    close(track.longitude_deg, (place.lon.deg - turned + 180) % 360 - 180, 0, 1e-3)


def test_an_ellipse_obeys_keplers_laws():
    orbit, seconds = see.Orbit.gto(), np.arange(0, 37_900.0, 10)
    positions = ephemeris.by_kepler(orbit, seconds, 40.0)
    close(ephemeris.geodetic(positions[:, :1])[:2], [[0], [40]], 0, 1e-6)
    assert positions[2, 1] > 0
    inertial = ephemeris.turned_east(positions, 2 * np.pi * seconds / ephemeris.SIDEREAL_DAY_S)
    radius, speed = np.linalg.norm(inertial, axis=0), np.linalg.norm(np.diff(inertial), axis=0) / 10
    close(speed**2, 398600.44 * (4 / (radius[1:] + radius[:-1]) - 1 / 24396.137), 5e-3)


@pytest.mark.parametrize("condition", ["solar-min", "worst-week"])
def test_single_steps_against_their_own_spectra(condition):
    rates, belt = one_day(condition), "min" if condition == "solar-min" else "max"
    track, total = rates.track, rates.total_per_day
    steps = [*np.argsort(total)[[0, 1000, 1900, 2600]], rates.trapped_per_day.argmax()]
    positions = ephemeris.by_kepler(LOW, track.seconds[steps], 0.0)
    points = field.field_points(ephemeris.turned_east(positions, np.radians(0.3 * 67)), belt)
    above = field.trapped_above(points, "p", belt, AP8_ENERGIES)
    for step, shell, trapped in zip(steps, points.shell, above, strict=True):
        cutoff = 14.5 / shell**2
        flux = track.outside.fluxes[0] * (sources.rigidity_gv() > cutoff)
        if condition == "worst-week":
            flux += track.outside.fluxes[2] * (sources.rigidity_gv(True) > cutoff * (shell <= 5))
        flux *= (1 + np.sqrt(1 - (6378.137 / 6928.137) ** 2)) / 2
        flux[0] += trapped_flux(trapped)
        inside = see.Exposure.from_flux(see.ParticleFlux(flux)).behind(1.0)
        close(total[step], see.event_rates(CURVE, inside, VOLUME).total_per_day, 0.03)


def test_the_mean_over_ten_days_is_the_orbits_average():
    track = see.orbit_track(LOW, START, 240.0)
    rates = see.rates_along_track(CURVE, track, 1.0, VOLUME)
    rays, trapped = see.event_rates(CURVE, see.space_environment(LOW, 1.0), VOLUME).sources
    close(rates.cosmic_rays_per_day.mean(), rays.total_per_day, 0.02)
    close(rates.trapped_per_day.mean(), trapped.total_per_day, 0.05)


def test_an_ellipse_meets_the_belt_by_where_its_perigee_lies():
    """With its perigee on the equator, a transfer orbit crosses the belt at a high latitude."""
    average = orbit_average(see.Orbit.gto(), "min").trapped_above[np.searchsorted(AP8_ENERGIES, 30)]
    track = see.orbit_track("gto", START, 120.0, step_s=120)
    positions = ephemeris.by_kepler(see.Orbit.gto(), track.seconds, 0.3 * 67)
    above = field.trapped_above(field.field_points(positions, "min"), "p", "min", AP8_ENERGIES)
    ratio = above[:, np.searchsorted(AP8_ENERGIES, 30)].mean() / average
    (told,) = track.outside.info.warnings
    assert told.code == "track-not-average" and f" {ratio:.2g} times" in told and ratio < 0.7
    assert not one_day().track.outside.info.warnings


def test_the_anomaly_drifts_west():
    def centre(track):
        return np.average(track.longitude_deg, weights=track.bands[:, 15])

    then = see.orbit_track(LOW, "1960-01-01")
    close(centre(one_day().track) - centre(then), -0.3 * 67, 0, 1.5)


@pytest.mark.slow
def test_the_gradient_in_the_shield():
    def mean(shield):
        return see.rates_along_track(
            None, one_day().track, shield[0], proton_curve=CURVE
        ).mean_per_day

    close(jax.grad(mean)(np.ones(1)), central_differences(mean, [1.0]), 0.01)


def test_the_passes_hold_the_trapped_protons():
    rates, passes = one_day(), passes_of(one_day())
    inside = rates.track.in_anomaly
    assert rates.trapped_per_day[inside].sum() > 0.99 * rates.trapped_per_day.sum()
    close(sum(one.expected_events for one in passes), rates.total_per_day[inside].sum() / 2880)
    close(sum(one.end_s - one.start_s for one in passes), 30 * inside.sum())
    assert max(one.peak_per_day for one in passes) == rates.total_per_day.max()


def test_event_times_are_a_poisson_process_with_the_rate(precision):
    per_day = np.tile([2400.0, 0, 24_000, 240], 6)
    times = np.asarray(see.event_times(with_rates(per_day), 3, 8192))
    counts = np.bincount((times[np.isfinite(times)] // 3600).astype(int), minlength=24)
    expected = per_day[per_day > 0] / 24
    assert not counts[per_day == 0].any()
    assert stats.chi2.sf(np.sum((counts[per_day > 0] - expected) ** 2 / expected), 18) > 0.01
    assert stats.kstest(times[np.isfinite(times)] % 3600 / 3600, "uniform").pvalue > 0.01


@pytest.mark.parametrize("scrub_hours", [0.25, 3.0])
def test_lost_words_against_simulated_strikes(scrub_hours):
    per_day, words, days = np.tile([0.0, 0, 0, 0, 0, 12_000], 4), 20_000, 100
    random, lost = np.random.default_rng(0), 0
    for _ in range(days):
        hours = np.repeat(np.arange(24), random.poisson(per_day / 24 * 72 / 64))
        since_scrub = (hours + random.random(hours.size) + random.uniform(0, 24)) % 24
        cells = [
            since_scrub // scrub_hours,
            *random.integers([[words], [72]], size=(2, hours.size)),
        ]
        hits = np.unique(np.unique(cells, axis=1)[:2], axis=1, return_counts=True)[1]
        lost += np.sum(hits > 1)
    ours = see.uncorrectable_on_track(with_rates(per_day), 64 * words, scrub_hours=scrub_hours)
    close(days * ours, lost, 0.1)
    assert ours > 1.5 * see.uncorrectable_errors(
        2000 / 24 / 64 / words, 64 * words, 24, scrub_hours=scrub_hours
    )

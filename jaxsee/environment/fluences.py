"""The electrons and protons that a whole mission gathers, for its dose."""

from typing import get_args

import numpy as np

from jaxsee._core import defaults
from jaxsee._core.dates import Moment, in_utc
from jaxsee._core.domains import LONGITUDE, BeltModel, check_choice
from jaxsee._core.tracing import numpy_for
from jaxsee._core.types import Real, Vector
from jaxsee.batching import Progress
from jaxsee.environment import dose, ephemeris, field, sources, timeline
from jaxsee.environment.departures import ELECTRON_NOTE, STORM_NOTE, asks_for_other_electrons
from jaxsee.environment.dose import Fluences
from jaxsee.environment.field import AE8_ENERGIES
from jaxsee.environment.magnetosphere import (
    electron_average,
    kept,
    orbit_average,
    passed,
    trapped_flux,
)
from jaxsee.environment.orbit import Orbit
from jaxsee.environment.timeline import Flight, Segments
from jaxsee.notes import Named, Note, Piece, Remedy, Wording, assumption, warning
from jaxsee.spectra import ENERGIES, resample, sum_from_top
from jaxsee.units import DAYS_PER_YEAR, SECONDS_PER_DAY

_ONE_DAY_S = (np.arange(720) + 0.5) / 720 * ephemeris.SIDEREAL_DAY_S


def _gathered(energies: np.ndarray, above: Vector, onto: np.ndarray) -> Vector:
    """The particles that lie nearest to each energy of ``onto``."""
    edges = np.concatenate([onto[:1], np.sqrt(onto[1:] * onto[:-1])])
    xp = numpy_for(above)
    between = -xp.diff(resample(energies, above, edges), append=0.0)
    return xp.where(between < 0, 0.0, between)


def _electrons(above: Vector) -> Vector:
    """The dose tables start a little below AE-8, whose first power law continues down to them."""
    xp, onto = numpy_for(above), dose.electron_energies()
    steps = np.log(onto[0] / AE8_ENERGIES[0]) / np.log(AE8_ENERGIES[1] / AE8_ENERGIES[0])
    first, second = xp.where(above[1] > 0, above[:2], 1.0)
    foot = above[0] * (second / first) ** steps
    return _gathered(np.append(onto[0], AE8_ENERGIES), xp.append(foot, above), onto)


def _protons(differential: Vector) -> Vector:
    per_bin = (differential[1:] + differential[:-1]) / 2 * np.diff(ENERGIES)
    return _gathered(ENERGIES, sum_from_top(per_bin), dose.proton_energies())


def _over_one_longitude(
    orbit: Orbit, model: BeltModel, longitude_deg: float
) -> tuple[np.ndarray, Note]:
    """A geosynchronous satellite does not see the mean over all longitudes."""
    where: Piece
    if orbit.elements is None:
        positions = ephemeris.by_kepler(orbit, _ONE_DAY_S, longitude_deg)
        where = Wording(f"{longitude_deg:g}° east (", Remedy("longitude_deg"), ")")
    else:
        positions = ephemeris.by_sgp4(orbit, orbit.elements.epoch, _ONE_DAY_S)
        x, y, _ = positions.mean(axis=1)
        where = f"{np.degrees(np.arctan2(y, x)):.1f}° east, as its elements say"

    def mean_above() -> np.ndarray:
        points = field.field_points(positions, "min")
        return field.trapped_above(points, "e", model, AE8_ENERGIES).mean(axis=0)

    above = kept(f"electrons {model} {orbit!r} {orbit.elements} {longitude_deg}", mean_above)
    text = ". At GEO the electrons are most at 160° west, and about half that at 80° west."
    return above, assumption("geo-longitude", "The satellite stays over ", where, text)


def mission_fluences(
    orbit: Segments,
    years: Real,
    *,
    start: Moment | None = None,
    active_years: float | None = None,
    solar_confidence: float = defaults.SOLAR_CONFIDENCE,
    stormy: bool = False,
    electron_model: BeltModel = defaults.ELECTRON_MODEL,
    proton_model: BeltModel = defaults.PROTON_MODEL,
    longitude_deg: float | None = None,
    progress: Progress | None = None,
) -> Fluences:
    """The electrons and protons that a mission gathers, for its dose.

    The models are AE-8 for trapped electrons, AP-8 for trapped protons, and ESP for solar protons
    behind the geomagnetic cutoff. They are differentiable in the years, and in the altitude and
    the inclination of a circular orbit from 250 to 3,000 km.

    Args:
        orbit: An ``Orbit``, or text for ``Orbit.parse``. A mission in phases is a list of (orbit,
            duration) pairs, with the durations in any one unit.
        years: The length of the mission, in years.
        start: The mission's first day, as a date or as text such as ``2027-03-01``.
        active_years: The years that lie in the active part of a solar cycle. By default they follow
            from ``start``, or without it are as many as there can be.
        solar_confidence: The chance that the solar protons stay under the fluence that is used.
        stormy: Whether a magnetic storm halves the geomagnetic cutoff.
        electron_model: AE-8 for solar ``min`` or ``max``. The default is the more severe, whatever
            the date.
        proton_model: The same for AP-8.
        longitude_deg: The place of a geosynchronous satellite, in degrees east; else 0.
        progress: Called now and then with the steps done and the steps in all.

    Returns:
        The fluences, for ``ionising_dose`` and ``shield_for_dose``.

    Examples:
        >>> import jaxsee as see
        >>> fluences = see.mission_fluences("550km,98deg", years=5)
        >>> print(f"{fluences.trapped_protons.sum():.1e} trapped protons per cm²")
        1.9e+11 trapped protons per cm²
    """
    date = None if start is None else in_utc("start", start)
    flight = Flight(timeline.phases_of(orbit), years, date, active_years, solar_confidence, stormy)
    check_choice("electron_model", electron_model, get_args(BeltModel))
    check_choice("proton_model", proton_model, get_args(BeltModel))
    return fluences_of(flight, longitude_deg, electron_model, proton_model, progress)


def fluences_of(
    flight: Flight,
    longitude_deg: float | None,
    electron_model: BeltModel = defaults.ELECTRON_MODEL,
    proton_model: BeltModel = defaults.PROTON_MODEL,
    progress: Progress | None = None,
) -> Fluences:
    phases, stormy, confidence = flight.phases, flight.stormy, flight.solar_confidence
    assert confidence is not None, "a dose is a worst case, not a mean"
    years = timeline.checked_years(flight.years, "a dose")
    longitude = LONGITUDE.check("longitude_deg", longitude_deg or 0.0)
    solar = timeline.solar_particles(flight, years)
    solar_protons = solar.mean_flux()[0]

    counts, of_longitudes = [], []
    for (place, share), factor in zip(phases, solar.factors, strict=True):
        days = share * years * DAYS_PER_YEAR
        average = orbit_average(place, proton_model, progress)
        electrons: Vector
        if not place._is_tabulated and ephemeris.is_synchronous(place):
            electrons, note = _over_one_longitude(place, electron_model, longitude)
            of_longitudes.append(note)
        else:
            electrons = electron_average(place, electron_model, progress)
        arriving = passed(average.solar_transmission, sources.rigidity_gv(solar=True)[0], stormy)
        counts.append(
            (
                days * SECONDS_PER_DAY * _electrons(electrons),
                days * _protons(trapped_flux(average.trapped_above)),
                days * factor * _protons(solar_protons * arriving),
            )
        )
    if longitude_deg is not None and not any(note.remedy for note in of_longitudes):
        reason = " has no effect but on a geosynchronous orbit without elements."
        of_longitudes.append(warning("no-effect", Named("longitude_deg"), reason))

    field_state = "stormy" if stormy else "quiet"
    models = (
        f"Orbit {timeline.in_words(phases)}; {field_state} magnetosphere. Trapped electrons: AE-8 "
        f"{electron_model}. Trapped protons: AP-8 {proton_model}. Solar protons: ESP at "
        f"{100 * confidence:g} % {solar.span}"
    )
    notes = (
        assumption("dose-sources", models),
        *timeline.orbit_notes(phases, years),
        *of_longitudes,
        *[ELECTRON_NOTE] * any(asks_for_other_electrons(phase.orbit) for phase in phases),
        *[STORM_NOTE] * stormy,
        *solar.notes,
    )
    of_electrons, trapped, from_the_sun = (
        sum(one[1:], one[0]) for one in zip(*counts, strict=True)
    )
    return Fluences(of_electrons, trapped, from_the_sun, notes)

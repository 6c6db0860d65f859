import datetime

import numpy as np
import pytest

import jaxsee as see
from jaxsee.environment import solar_cycle, sources
from tests.helpers import close, says
from tests.jobs.cases import codes


def sun(start, years):
    return solar_cycle.sun_between(datetime.datetime.fromisoformat(start), years)


def exposure(start, years, orbit="interplanetary", **options):
    return see.space_exposure(orbit, start=start, years=years, **options)


def test_the_modulation_is_that_of_a_year_before():
    close(sun("2015-04-03", 0.01).w, [100 * np.log(143.7 / 68)])


def test_a_month_counts_by_its_days():
    close(sun("2020-01-22", 39 / 365.25).shares, np.array([10, 29]) / 39)


def test_the_last_cycle_repeats():
    close(sun("2040-01-01", 0.99).w, sun("2018-01-01", 0.99).w)
    assert says(exposure("2040-01", 1).assumptions, "repeat")
    assert not says(exposure("2010-01", 1).assumptions, "repeat")


def test_fluxes_are_averaged_and_not_the_modulation():
    months = sun("2008-06-01", 6)
    exact = sum(share * sources.cosmic_rays(w) for w, share in zip(*months[:2], strict=True))
    close(exposure("2008-06-01", 6).fluxes[0], exact, 1e-4)
    assert not np.allclose(exact, sources.cosmic_rays(months.mean_w), 1e-3, 0)


@pytest.mark.parametrize(
    ("start", "years", "active"),
    [("2022-04", 7, 7), ("2021-04", 3, 2), ("2029-04", 3.9, 0), ("2027-04", 11, 7)],
)
def test_active_years_run_from_30_months_before_a_maximum_to_54_after(start, years, active):
    dated = exposure(start, years)
    given = exposure(None, years, condition="mission-average", active_years=active)
    close(dated.fluxes[2], given.fluxes[2], 3e-3)
    assert ("no-active-years" in codes(dated.info.warnings)) == (active == 0)


def test_the_published_esp_table():
    energy, above = sources.esp_fluence_above(10, 0.95)
    close(above[energy == 10], 2.600e11, 1e-3)


def test_phases_follow_one_another():
    """The first lies in quiet years and the second in active ones."""
    both = exposure("2019-04", 6, [("geo", 1), ("interplanetary", 1)])
    first, second = exposure("2019-04", 3, "geo"), exposure("2022-04", 3)
    for source in (0, 2):
        mean = (first.fluxes[source] + second.fluxes[source]) / 2
        close(both.fluxes[source], mean, 5e-3)
    close(both.phases[1].fluxes[2], second.fluxes[2], 5e-3)


def test_a_date_beside_another_condition_is_not_passed_over():
    found = exposure("2024-01", 1, condition="solar-min")
    assert codes(found.info.warnings) == ["no-effect"]
    close(found.fluxes[0], sources.cosmic_rays(20.0), 1e-4)


@pytest.mark.parametrize(
    ("orbit", "days", "warned"), [("gto", 30, 1), ("gto", 300, 0), ("geo", 30, 0)]
)
def test_a_short_phase_on_an_ellipse_is_not_its_average(orbit, days, warned):
    phases = [(orbit, days), ("geo", 730.5 - days)]
    found = see.space_exposure(phases, years=2).info.warnings, see.mission_fluences(phases, 2).notes
    assert [codes(notes).count("short-ellipse") for notes in found] == [warned] * 2

"""Ten days of track: the time, the mean over the orbit's average, and rates seen in flight."""

import itertools
import re

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import once, row, seconds
from jaxsee import jobs
from jaxsee._core.part_keys import WEIBULL
from tests.helpers import ROOT, reference
from tests.published import WEIBULL_COLUMNS

PART = {"weibull": (2e-8, 2, 20, 1.5), "depth_um": 1, "shield": "2mm"}
ORBITS = ("550km,98deg", "iss", "500km,5deg", "gto", "molniya", "gps", "geo")
SHIELDS_G_CM2 = (1.0, 3.0, 10.0)
LOW_ORBITS = ("550km,98deg", "iss", "500km,28deg", "600km,5deg", "300km,90deg", "1400km,52deg")
BUNCHED = (
    *((orbit, "solar-min", True) for orbit in LOW_ORBITS),
    *((orbit, "worst-day", True) for orbit in LOW_ORBITS[:2]),
    *((orbit, "solar-min", False) for orbit in ("iss", "700km,40deg")),
)


def ten_days(orbit):
    start = None if orbit.endswith(".tle") else "2027-01-01"
    return jobs.track(jobs.TrackRequest(**PART, orbit=orbit, start=start, hours=240))


def against_the_average():
    for orbit in (*ORBITS, str(ROOT / "tests/cases/orbits/polar.tle")):
        average = jobs.rate(jobs.RateRequest(**PART, orbit=orbit)).rates.total_per_day
        name = orbit.rpartition("/")[2]
        row(f"Ten days over the average, {name}", f"{ten_days(orbit).mean_per_day / average:.3f}")


def codes_in_a_mission():
    """What SEC-DED leaves in ``assess``, over what it leaves on three days of track."""
    cells = ((3e-8, 0.3, 5, 1), (1e-8, 0.5, 15, 1.2), (2e-9, 2, 20, 1.5), (2e-9, 15, 30, 1.5))
    cases = list(itertools.product(cells, (0.002, 0.1, 1, 6, 24)))
    volume, keys = see.SensitiveVolume(depth_um=1.0), {"bits": 3e8, "ecc": "secded", "exact": True}
    parts = [
        see.Part(f"{n}", "SEU", scrub_hours=hours, **dict(zip(WEIBULL, cell, strict=True)), **keys)
        for n, (cell, hours) in enumerate(cases)
    ]
    for orbit, condition, protons in BUNCHED:
        space = see.space_environment(orbit, 1.0, condition)
        mission = see.Mission(parts, space, 1, volume, environment_spread=1, protons=protons)
        ours = {
            one.part.name: one.outages.per_year for one in see.assess(mission, levers=False).parts
        }
        track, ratios = see.orbit_track(orbit, "2027-01-01", 72, condition=condition), []
        for n, (cell, hours) in enumerate(cases):
            curve = see.Weibull(*cell)
            rates = see.rates_along_track(curve, track, 1.0, volume, protons=protons, bits=3e8)
            lost = see.uncorrectable_on_track(rates, 3e8, scrub_hours=hours, hours=8766)
            ratios.append(ours[f"{n}"] / lost)
        name = f"SEC-DED in a mission, {orbit}, {condition}{', ions alone' * (not protons)}"
        row(name, f"{min(ratios):.2f} to {max(ratios):.2f}")


def against_a_flight(flight, condition):
    kind, numbers = re.fullmatch(r"(\w+)\((.*)\)", flight["proton_curve"]).groups()
    protons = getattr(see, kind)(*map(float, numbers.split(",")))
    curve = volume = None
    if flight["onset"]:
        curve = see.Weibull(*(float(flight[key]) for key in WEIBULL_COLUMNS))
        volume = see.SensitiveVolume(depth_um=float(flight["depth_um"]))
    orbit = see.Orbit.circular(float(flight["altitude_km"]), float(flight["inclination_deg"]))
    track = see.orbit_track(orbit, flight["start"], 240, condition=condition)
    seen = [
        float(flight[key]) for key in ("rate_per_bit_day", "rate_high_per_bit_day") if flight[key]
    ]
    ratios, shares = [], []
    for shield in SHIELDS_G_CM2:
        rates = see.rates_along_track(curve, track, shield, volume, proton_curve=protons)
        counted = rates.total_per_day if flight["counts"] == "all" else rates.trapped_per_day
        ratios.append(" to ".join(f"{counted.mean() / rate:.2g}" for rate in reversed(seen)))
        shares.append(
            f"{np.sum(rates.total_per_day * track.in_anomaly) / rates.total_per_day.sum():.0%}"
        )
    row(
        f"{flight['id']}, {condition}, behind 1, 3 and 10 g/cm² (the real shield is unknown)",
        f"{', '.join(ratios)}; in the anomaly {', '.join(shares)}",
    )


def main():
    jax.config.update("jax_enable_x64", True)
    first = once(lambda: ten_days("iss").record())
    later = min(once(lambda: ten_days("550km,98deg").record()) for _ in range(3))
    row("The track job over ten days, in steps of 30 s", seconds(later), first - later)
    against_the_average()
    codes_in_a_mission()
    for flight in reference("flight_rates"):
        for condition in flight["condition"].split(";"):
            against_a_flight(flight, condition)

"""The neutron flux at a place or over a flight."""

from __future__ import annotations

from typing import NamedTuple

import jaxsee as see
from jaxsee._core.domains import AltitudeModel
from jaxsee.errors import naming
from jaxsee.io.files import InputFile
from jaxsee.jobs.groups.place import PlaceFields
from jaxsee.jobs.steps.tables import read_own_table
from jaxsee.notes import Note, Remedy, assumption, warning


class Location(NamedTuple):
    """``factor`` is the neutron flux over New York's at sea level. ``hours`` are a flight's."""

    factor: float
    hours: float | None
    notes: list[Note]


def read_location(asked: PlaceFields) -> Location:
    return _at_a_point(asked) if asked.flight is None else _in_flight(asked, asked.flight)


def _at_a_point(asked: PlaceFields) -> Location:
    def factor(model: AltitudeModel) -> float:
        point = (asked.altitude_m, asked.latitude, asked.longitude)
        return float(
            see.location_factor(*point, model=model, **asked._values("cutoff_gv", "solar_activity"))
        )

    where = "New York"
    if asked.cutoff_gv is not None:
        where = f"a cutoff of {asked.cutoff_gv:g} GV"
    elif asked.latitude is not None:
        where = f"{asked.latitude:g}° N, {asked.longitude:g}° E"
    found = factor(asked.altitude_model)
    notes = _factor_notes(
        asked, found, factor("jesd89a"), f"{asked.altitude_m:g} m, {where}", asked.altitude_m
    )
    return Location(found, None, notes)


def _in_flight(asked: PlaceFields, file: InputFile) -> Location:
    from jaxsee.io.small_tables import read_flight

    flight, notes = read_own_table(asked, "flight", read_flight)

    def factor(model: AltitudeModel) -> float:
        with naming(file):
            return float(
                see.flight_factor(*flight, solar_activity=asked.solar_activity, model=model)
            )

    found, hours = factor(asked.altitude_model), float(flight.hours[-1] - flight.hours[0])
    cutoff = " with New York's cutoff" if flight.latitude_deg is None else ""
    where = f"the mean over a flight of {hours:g} h{cutoff}"
    notes += _factor_notes(asked, found, factor("jesd89a"), where, flight.altitude_m.max())
    return Location(found, hours, notes)


def _factor_notes(
    asked: PlaceFields, factor: float, standard: float, where: str, highest_m: float
) -> list[Note]:
    from jaxsee.ground.neutrons import AIRLINER_CEILING_M

    how, doubts = f"JESD89A, solar activity {asked.solar_activity:g}", []
    if asked.altitude_model == "exponential":
        how = "exp(h / 6000 m), which ignores the place"
        doubts.append(
            warning(
                "exponential-model",
                f"The exponential model is far too low aloft: it gives {factor:.3g} here, where ",
                Remedy("altitude_model", "jesd89a"),
                f" gives {standard:.3g}.",
            )
        )
    elif highest_m > AIRLINER_CEILING_M:
        doubts.append(
            warning(
                "above-airliners",
                "Above airliner altitudes JESD89A keeps rising where the real flux levels off.",
            )
        )
    return [
        assumption("location-factor", f"Location factor {factor:.4g} ({how}): {where}."),
        *doubts,
    ]

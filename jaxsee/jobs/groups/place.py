"""A place on the ground or in the air."""

from typing import Annotated, NamedTuple, Self

import pydantic

import jaxsee as see
from jaxsee._core import defaults
from jaxsee._core.domains import ALTITUDE, CUTOFF, FRACTION, LATITUDE, LONGITUDE, AltitudeModel
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.tables import FileOptionFields
from jaxsee.jobs.values import ANY_CASE, File
from jaxsee.notes import Named, Note, Remedy, assumption, warning

_POINT = ("altitude_m", "latitude", "longitude", "cutoff_gv")


class Location(NamedTuple):
    """``factor`` is the neutron flux over New York's at sea level. ``hours`` are a flight's."""

    factor: float
    hours: float | None
    notes: list[Note]


class PlaceFields(FileOptionFields):
    _heading = "Place"

    altitude_m: Annotated[float, about("The height above sea level.", "m"), ALTITUDE] = 0.0
    latitude: Annotated[
        float | None, about("With no place, New York.", "degrees north"), LATITUDE
    ] = None
    longitude: Annotated[
        float | None, about("It goes with the latitude.", "degrees east"), LONGITUDE
    ] = None
    cutoff_gv: Annotated[
        float | None, about("The geomagnetic cutoff, in place of those two.", "GV"), CUTOFF
    ] = None
    solar_activity: Annotated[float, about("From 0 (quiet Sun, most neutrons) to 1."), FRACTION] = (
        defaults.SOLAR_ACTIVITY
    )
    altitude_model: Annotated[
        AltitudeModel, about("How the flux grows with altitude."), ANY_CASE
    ] = "jesd89a"
    flight: Annotated[
        File | None, about("Waypoints: time, altitude, latitude, longitude.", form="FILE")
    ] = None

    @pydantic.model_validator(mode="after")
    def _is_one_place(self) -> Self:
        for name in _POINT:
            self._at_most_one("flight", name)
        self._at_most_one("latitude", "cutoff_gv")
        if len(self._given("latitude", "longitude")) == 1:
            raise JaxseeError(
                "give ",
                Named("latitude"),
                " and ",
                Named("longitude"),
                " together; the cutoff depends on both.",
                code="missing",
            )
        return self

    def _names_a_place(self) -> bool:
        return bool(self._given(*_POINT, "solar_activity", "altitude_model", "flight"))

    def _read_location(self) -> Location:
        return self._at_a_point() if self.flight is None else self._in_flight(self.flight)

    def _at_a_point(self) -> Location:
        def factor(model: AltitudeModel) -> float:
            point = (self.altitude_m, self.latitude, self.longitude)
            return float(
                see.location_factor(
                    *point, model=model, **self._values("cutoff_gv", "solar_activity")
                )
            )

        where = "New York"
        if self.cutoff_gv is not None:
            where = f"a cutoff of {self.cutoff_gv:g} GV"
        elif self.latitude is not None:
            where = f"{self.latitude:g}° N, {self.longitude:g}° E"
        found = factor(self.altitude_model)
        notes = self._factor_notes(
            found, factor("jesd89a"), f"{self.altitude_m:g} m, {where}", self.altitude_m
        )
        return Location(found, None, notes)

    def _in_flight(self, file: InputFile) -> Location:
        from jaxsee.io.small_tables import read_flight

        flight, notes = self._read_own_table("flight", read_flight)

        def factor(model: AltitudeModel) -> float:
            with naming(file):
                return float(
                    see.flight_factor(*flight, solar_activity=self.solar_activity, model=model)
                )

        found, hours = factor(self.altitude_model), float(flight.hours[-1] - flight.hours[0])
        cutoff = " with New York's cutoff" if flight.latitude_deg is None else ""
        where = f"the mean over a flight of {hours:g} h{cutoff}"
        notes += self._factor_notes(found, factor("jesd89a"), where, flight.altitude_m.max())
        return Location(found, hours, notes)

    def _factor_notes(
        self, factor: float, standard: float, where: str, highest_m: float
    ) -> list[Note]:
        from jaxsee.ground.neutrons import AIRLINER_CEILING_M

        how, doubts = f"JESD89A, solar activity {self.solar_activity:g}", []
        if self.altitude_model == "exponential":
            how = "exp(h / 6000 m), which ignores the place"
            doubts.append(
                warning(
                    "exponential-model",
                    f"The exponential model is far too low aloft: it gives {factor:.3g} here, "
                    "where ",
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

"""A place on the ground or in the air."""

from typing import Annotated, Self

import pydantic

from jaxsee._core import defaults
from jaxsee._core.domains import ALTITUDE, CUTOFF, FRACTION, LATITUDE, LONGITUDE, AltitudeModel
from jaxsee.errors import JaxseeError
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.tables import FileOptionFields
from jaxsee.jobs.values import ANY_CASE, File
from jaxsee.notes import Named

_POINT = ("altitude_m", "latitude", "longitude", "cutoff_gv")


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

"""Flags for a place on the ground or in the air."""

import dataclasses
from pathlib import Path
from typing import Annotated

from jaxsee.cli.flags import at_most_one, option
from jaxsee.cli.output import Output

_PLACE = "Place"


@dataclasses.dataclass
class PlaceFlags:
    altitude_m: Annotated[float | None, option(_PLACE, "Above sea level (0).")] = None
    latitude: Annotated[float | None, option(_PLACE, "Degrees north; with no place, New York.")] = (
        None
    )
    longitude: Annotated[float | None, option(_PLACE, "Degrees east.")] = None
    cutoff_gv: Annotated[
        float | None, option(_PLACE, "The geomagnetic cutoff, in place of those two.")
    ] = None
    solar_activity: Annotated[float, option(_PLACE, "From 0 (quiet Sun, most neutrons) to 1.")] = (
        0.5
    )
    altitude_model: Annotated[
        str, option(_PLACE, "How the flux grows with altitude.", "jesd89a|exponential")
    ] = "jesd89a"
    flight: Annotated[
        Path | None, option(_PLACE, "Waypoints: time, altitude, latitude, longitude.", "FILE")
    ] = None

    def factor(self, output: Output) -> tuple[float, float | None]:
        """The neutron flux over New York's at sea level, and the hours of a flight."""
        import jaxsee as see
        from jaxsee.ground.neutrons import AIRLINER_CEILING_M
        from jaxsee.io.files import naming
        from jaxsee.io.small_tables import read_flight

        model, hours, highest = self.altitude_model.lower(), None, self.altitude_m or 0.0
        if self.flight:
            for name in ("altitude_m", "latitude", "longitude", "cutoff_gv"):
                at_most_one(flight=self.flight, **{name: getattr(self, name)})
            flight, notes = read_flight(self.flight)
            with naming(self.flight):
                factors = [
                    see.flight_factor(*flight, solar_activity=self.solar_activity, model=name)
                    for name in (model, "jesd89a")
                ]
            hours, highest = float(flight.hours[-1] - flight.hours[0]), flight.altitude_m.max()
            where = f"the mean over a flight of {hours:g} h" + " with New York's cutoff" * (
                flight.latitude_deg is None
            )
            output.assumptions += notes
        else:
            point = (highest, self.latitude, self.longitude)
            factors = [
                see.location_factor(
                    *point, cutoff_gv=self.cutoff_gv, solar_activity=self.solar_activity, model=name
                )
                for name in (model, "jesd89a")
            ]
            where = "New York" if self.cutoff_gv is None else f"a cutoff of {self.cutoff_gv:g} GV"
            if self.latitude is not None:
                where = f"{self.latitude:g}° N, {self.longitude:g}° E"
            where = f"{highest:g} m, {where}"
        factor, standard = map(float, factors)
        how = (
            f"JESD89A, solar activity {self.solar_activity:g}"
            if model == "jesd89a"
            else "exp(h / 6000 m), which ignores the place"
        )
        output.assumptions.append(f"Location factor {factor:.4g} ({how}): {where}.")
        if model != "jesd89a":
            output.warnings.append(
                f"The exponential model is far too low aloft: it gives {factor:.3g} here, where "
                f"JESD89A gives {standard:.3g}."
            )
        elif highest > AIRLINER_CEILING_M:
            output.warnings.append(
                "Above airliner altitudes JESD89A keeps rising where the real flux levels off."
            )
        return factor, hours

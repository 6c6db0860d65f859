"""Flags for the environment, the sensitive volume, proton data and the survival target."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from jaxsee.cli.flags import at_most_one, needs, numbers, option
from jaxsee.cli.output import Output
from jaxsee.errors import JaxseeError

if TYPE_CHECKING:
    from jaxsee import Curve, SensitiveVolume
    from jaxsee.io.environments import EnvironmentChoice

_ORBIT, _FILES, _BOX = "Environment from an orbit", "Environment from files", "Sensitive volume"
_PROTONS, _MISSION = "Proton data", "Mission"
_CONDITIONS = "solar-min (default), solar-max, worst-week, worst-day or mission-average."


@dataclasses.dataclass
class EnvironmentFlags:
    orbit: Annotated[
        list[str] | None,
        option(
            _ORBIT,
            "`550km,98deg`, `250x35786km,27deg`, iss, sso, geo, gto, gps, molniya or "
            "interplanetary. For segments, repeat it as `gto:30` with days.",
            "ORBIT",
        ),
    ] = None
    shield: Annotated[
        str | None, option(_ORBIT, "Aluminium: `2mm`, `100mil` or `1g/cm2`.", "THICKNESS")
    ] = None
    sectors: Annotated[
        Path | None, option(_ORBIT, "A table of thicknesses and their weights.", "FILE")
    ] = None
    condition: Annotated[str | None, option(_ORBIT, _CONDITIONS, "NAME")] = None
    w: Annotated[
        float | None, option(_ORBIT, "Solar modulation of the cosmic rays, 0 to 200.", None, "--w")
    ] = None
    stormy: Annotated[bool, option(_ORBIT, "Halve the geomagnetic cutoff.", None, "--stormy")] = (
        False
    )
    active_years: Annotated[
        float | None, option(_ORBIT, "Years of solar activity, for mission-average.")
    ] = None
    solar_confidence: Annotated[
        float | None, option(_ORBIT, "Of the solar protons, for mission-average (0.95).")
    ] = None
    proton_ionisation: Annotated[
        bool, option(_ORBIT, "Count direct ionisation by protons.", None, "--proton-ionisation")
    ] = False
    ions: Annotated[Path | None, option(_FILES, "A LET spectrum behind its shield.", "FILE")] = None
    protons: Annotated[
        Path | None, option(_FILES, "A proton spectrum behind its shield.", "FILE")
    ] = None
    particles: Annotated[
        Path | None, option(_FILES, "Energy spectra, to put --shield on.", "FILE")
    ] = None
    segment: Annotated[
        str | None, option(_FILES, "Which segment of a file, by name or number.", "NAME")
    ] = None
    duration_days: Annotated[float | None, option(_FILES, "Spread a fluence over this time.")] = (
        None
    )
    years: Annotated[float | None, option(_MISSION, "The mission's length.")] = None

    def choice(self, output: Output, table: dict[str, Any]) -> "EnvironmentChoice":
        from jaxsee.io.environments import EnvironmentChoice

        orbits = []
        for text in self.orbit or ():
            place, timed, days = text.partition(":")
            if not timed and len(self.orbit or ()) > 1:
                raise JaxseeError(
                    f"with several orbits each needs its days, as in --orbit {text}:365."
                )
            orbits.append((place, numbers("--orbit", days, "DAYS")[0] if timed else 1.0))
        values = {name: value for name, value in vars(self).items() if name != "orbit"}
        return EnvironmentChoice(orbits, table=table, progress=output.progress("Orbit"), **values)

    def warn_if_event_lasts(self, output: Output) -> None:
        if self.condition in ("worst-week", "worst-day") and (self.years or 0) > 0.03:
            output.warnings.append(
                f"The {self.condition} flux is held for all {self.years:g} years, which no "
                "mission sees."
            )


@dataclasses.dataclass
class VolumeFlags:
    depth_um: Annotated[
        float | None, option(_BOX, "The depth Z. With no depth or aspect, Z/X = 0.2.")
    ] = None
    aspect: Annotated[float | None, option(_BOX, "Z/√(XY), in place of a depth.")] = None
    elongation: Annotated[float | None, option(_BOX, "X/Y (1).")] = None
    cells: Annotated[float | None, option(_BOX, "The number of boxes that share σsat (1).")] = None
    funnel_um: Annotated[float | None, option(_BOX, "The funnel's length (0).")] = None

    def volume(self) -> "SensitiveVolume | None":
        from jaxsee import SensitiveVolume

        given = {name: value for name, value in vars(self).items() if value is not None}
        return SensitiveVolume(**given) if given else None

    @property
    def unsized(self) -> bool:
        return self.depth_um is None and self.aspect is None

    def sentence(self) -> str:
        start = "No geometry given, so" if self.unsized else "Sensitive volume:"
        return f"{start} {self.volume() or 'Z/X = 0.2, 1 cell, no funnel'} (IRPP)."


@dataclasses.dataclass
class ProtonFlags:
    proton_weibull: Annotated[
        str | None, option(_PROTONS, "A measured curve, in cm² and MeV.", "SIGMA,ONSET,WIDTH,SHAPE")
    ] = None
    bendel: Annotated[str | None, option(_PROTONS, "Bendel's curve, per bit, in MeV.", "A[,B]")] = (
        None
    )
    no_protons: Annotated[
        bool, option(_PROTONS, "Leave out proton reactions.", None, "--no-protons")
    ] = False

    def curve(self) -> "Curve | None":
        from jaxsee import Bendel, Weibull

        at_most_one(
            proton_weibull=self.proton_weibull,
            bendel=self.bendel,
            no_protons=self.no_protons or None,
        )
        if self.bendel:
            return Bendel(*numbers("--bendel", self.bendel, "A or A,B", 1, 2))
        if self.proton_weibull:
            return Weibull(
                *numbers("--proton-weibull", self.proton_weibull, "SIGMA,ONSET,WIDTH,SHAPE")
            )
        return None


@dataclasses.dataclass
class RedundancyFlags:
    redundancy: Annotated[int, option(_MISSION, "The number of devices, all powered.")] = 1
    needed: Annotated[int, option(_MISSION, "How many of them must survive.")] = 1

    @property
    def devices(self) -> str:
        return (
            "one device" if self.redundancy == 1 else f"{self.needed} of {self.redundancy} devices"
        )


@dataclasses.dataclass
class TargetFlags(RedundancyFlags):
    survival: Annotated[
        float | None, option(_MISSION, "The chance of survival required, such as 0.99.")
    ] = None
    max_rate: Annotated[
        float | None, option(_MISSION, "Events per device and day, in place of --survival.")
    ] = None
    confidence: Annotated[float, option(_MISSION, "The confidence of the test.")] = 0.95

    def limit(self, years: float | None, output: Output) -> float:
        from jaxsee import max_rate

        at_most_one(survival=self.survival, max_rate=self.max_rate)
        needs("--survival", self.survival is not None, redundancy=self.redundancy > 1)
        if self.max_rate is not None:
            return self.max_rate
        if self.survival is None or years is None:
            raise JaxseeError("give the requirement: --survival and --years, or --max-rate.")
        limit = float(max_rate(self.survival, years, self.redundancy, needed=self.needed))
        output.assumptions.append(
            f"Requirement: {self.devices} must survive {years:g} years with probability "
            f"{self.survival}. One event ends a "
            f"device{', and devices fail independently' * (self.redundancy > 1)}."
        )
        return limit

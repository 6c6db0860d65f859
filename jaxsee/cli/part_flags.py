"""The ways to describe a part to ``jaxsee rate``."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from jaxsee.cli.flags import at_most_one, needs, numbers, option
from jaxsee.cli.mission_flags import ProtonFlags, VolumeFlags
from jaxsee.cli.output import Output
from jaxsee.cli.table_flags import FitFlags
from jaxsee.errors import JaxseeError

if TYPE_CHECKING:
    from jaxsee import Curve, Device, Posterior, SensitiveVolume, WeibullFit

_PART = "The part"


@dataclasses.dataclass
class Described:
    """Rates are multiplied by ``bits``; with ``per_bit`` they are left as those of one bit."""

    proton_curve: "Curve | None"
    volume: "SensitiveVolume | None"
    bits: float
    curve: "Curve | None" = None
    per_bit: bool = False
    fit: "WeibullFit | None" = None
    posterior: "Posterior | None" = None
    device: "Device | None" = None

    def take(self, curve: "Curve", particle: str) -> None:
        if particle == "ion":
            self.curve = curve
        elif self.proton_curve is not None:
            raise JaxseeError("the part has two proton curves; give one.")
        else:
            self.proton_curve = curve


@dataclasses.dataclass
class PartFlags:
    weibull: Annotated[
        list[str] | None,
        option(
            _PART,
            "A heavy-ion curve, in cm² and MeV·cm²/mg. Repeat it for a sum.",
            "SIGMA,ONSET,WIDTH,SHAPE",
        ),
    ] = None
    step: Annotated[str | None, option(_PART, "Only σsat and the threshold.", "SIGMA,ONSET")] = None
    runs: Annotated[
        Path | None, option(_PART, "A run table: fit it, and carry its uncertainty.", "FILE")
    ] = None
    points: Annotated[
        Path | None, option(_PART, "A run table, its points joined by lines.", "FILE")
    ] = None
    device: Annotated[
        Path | None, option(_PART, "A CREME96 .HUP or .PUP, or an OMERE .see report.", "FILE")
    ] = None
    device_name: Annotated[
        str | None, option(_PART, "Which device of that report, by name or number.", "NAME")
    ] = None
    bits: Annotated[
        float | None, option(_PART, "The curves are per bit, and the device has this many.")
    ] = None

    def _device(self, path: Path) -> "Device":
        from jaxsee import read_devices

        devices, wanted = read_devices(path), (self.device_name or "").lower()
        chosen = [
            one for n, one in enumerate(devices, 1) if wanted in ("", one.name.lower(), str(n))
        ]
        if len(chosen) != 1:
            listed = ", ".join(f"{n} = {one.name!r}" for n, one in enumerate(devices, 1))
            raise JaxseeError(
                f"{path}: choose a device by name or number with --device-name: {listed}."
            )
        return chosen[0]

    def describe(
        self,
        protons: ProtonFlags,
        box: VolumeFlags,
        fitting: FitFlags,
        table: dict[str, Any],
        output: Output,
    ) -> Described:
        import jaxsee as see
        from jaxsee._domains import AT_LEAST_ONE
        from jaxsee.io.files import naming

        at_most_one(
            weibull=self.weibull,
            step=self.step,
            runs=self.runs,
            points=self.points,
            device=self.device,
        )
        needs("--device", self.device, device_name=self.device_name)
        needs(
            "--runs",
            self.runs,
            **{name: value for name, value in vars(fitting).items() if name != "seed"},
        )
        part = Described(
            protons.curve(),
            box.volume(),
            AT_LEAST_ONE.check("--bits", 1 if self.bits is None else self.bits),
        )
        if self.weibull:
            terms = [
                see.Weibull(*numbers("--weibull", text, "SIGMA,ONSET,WIDTH,SHAPE"))
                for text in self.weibull
            ]
            part.curve = terms[0] if len(terms) == 1 else see.WeibullSum(terms)
        elif self.step:
            part.curve = see.Step(*numbers("--step", self.step, "SIGMA,ONSET"))
        elif self.device:
            device = part.device = self._device(self.device)
            part.take(device.curve, device.particle)
            part.volume, part.bits = part.volume or device.volume, self.bits or device.bits
            output.assumptions.append(f"Device {device.name} is from {device.info}.")
            output.note(device)
        elif path := self.runs or self.points:
            runs = fitting.read(path, table)
            needs(
                "a column of the bits exposed",
                runs.bits is not None or not runs.counted,
                bits=self.bits,
            )
            part.per_bit = runs.bits is not None and self.bits is None
            output.assumptions += runs.notes
            with naming(path):
                if self.points:
                    part.take(runs.as_curve(), runs.particle)
                    output.assumptions.append(
                        "σ is 0 below the lowest point and level above the highest."
                    )
                    output.note(runs)
                else:
                    part.fit, part.posterior = fitting.fit(runs), fitting.posterior(runs)
                    curve, change = see.curve_for_rate(part.fit)
                    part.take(curve, runs.particle)
                    output.assumptions += [*fitting.held(), runs.likelihood]
                    output.warnings += [*part.fit.warnings, *filter(None, [change])]
        elif part.proton_curve is None:
            raise JaxseeError(
                "describe the part with --weibull, --step, --runs, --points or --device."
            )
        return part

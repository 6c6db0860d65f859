"""The ways to describe one part: by a curve, by its runs, or by an old report."""

from __future__ import annotations

import dataclasses
from typing import Annotated, Self

import pydantic

import jaxsee as see
from jaxsee._core.domains import AT_LEAST_ONE
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import InputFile
from jaxsee.jobs.base import blaming
from jaxsee.jobs.fields import about
from jaxsee.jobs.groups.beamline import BeamlineFields
from jaxsee.jobs.groups.fitting import FitFields
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.protons import ProtonFields
from jaxsee.jobs.groups.tables import TableOptions
from jaxsee.jobs.values import WEIBULL_FORM, File, Numbers, WeibullTerms, numbers_like
from jaxsee.notes import Named, Note, Remedy, assumption, listed, warning
from jaxsee.prediction.plausibility import curve_doubts

_DESCRIPTIONS = ("weibull", "step", "runs", "points", "device")
Bits = Annotated[
    float | None,
    about("The data are per bit, and the device in flight has this many."),
    AT_LEAST_ONE,
]


@dataclasses.dataclass(frozen=True)
class DescribedPart:
    """Rates are multiplied by ``bits``; with ``per_bit`` they are left as those of one bit."""

    proton_curve: see.Curve | None
    volume: see.SensitiveVolume | None
    bits: float
    curve: see.Curve | None = None
    per_bit: bool = False
    fit: see.WeibullFit | None = None
    posterior: see.Posterior | None = None
    device: see.Device | None = None
    notes: tuple[Note, ...] = ()

    @property
    def has_two_weibulls(self) -> bool:
        """Whether the curve is a typical sum of two from the posterior, and not the best fit."""
        return self.posterior is not None and self.posterior.two_weibulls() is not None

    @property
    def whose(self) -> str:
        """What the rates are those of."""
        if self.per_bit:
            return "one bit"
        return f"a device of {self.bits:,.0f} bits" if self.bits > 1 else "one device"

    def rates(self, environment: see.Environment, asked: ProtonFields) -> see.RateBreakdown:
        return see.event_rates(
            self.curve,
            environment,
            self.volume,
            proton_curve=self.proton_curve,
            protons=not asked.no_protons,
            proton_estimate=asked.proton_estimate,
            bits=self.bits,
        )

    def with_curve(self, curve: see.Curve, particle: str) -> Self:
        if particle == "ion":
            return dataclasses.replace(self, curve=curve)
        if self.proton_curve is not None:
            raise JaxseeError("the part has two proton curves; give one.", code="conflict")
        return dataclasses.replace(self, proton_curve=curve)

    def curve_notes(self) -> list[Note]:
        curves = {"Heavy-ion": self.curve, "Proton": self.proton_curve}
        return [
            assumption("curve", f"{name} curve: {_in_words(curve)}.")
            for name, curve in curves.items()
            if curve is not None
        ]


def _in_words(curve: see.Curve) -> str:
    if isinstance(curve, see.WeibullSum):
        return " + ".join(map(_in_words, curve.terms))
    if isinstance(curve, see.TabulatedCurve):
        return f"{len(curve.x)} points up to {float(curve.sigma_sat):.4g} cm²"
    values = ", ".join(f"{name} {float(value):.4g}" for name, value in vars(curve).items())
    return f"{type(curve).__name__} ({values})"


def _within_the_die(prior: see.Prior, runs: see.Runs, bits: float) -> tuple[see.Prior, list[Note]]:
    """The bits in flight share one die, as they do in a plan and in a parts list."""
    largest = prior.die_area_cm2 / bits
    measured = float((runs.events / runs.exposure).max())
    if bits == 1 or measured <= largest:
        return dataclasses.replace(prior, sigma_max=min(prior.sigma_max, largest)), []
    note = warning(
        "larger-than-die",
        f"{bits:,.0f} bits have a cross section of {bits * measured:.3g} cm² or more, which is "
        "larger than the die, so they are taken to be on several. Check ",
        Named("bits"),
        ".",
    )
    return prior, [note]


class PartFields(ProtonFields, GeometryFields, FitFields):
    _heading = "The part"

    runs: Annotated[
        File | None, about("A run table: fit it, and carry its uncertainty.", form="FILE")
    ] = None
    weibull: Annotated[
        WeibullTerms,
        about(
            "A heavy-ion curve; several are added.",
            "cm² and MeV·cm²/mg",
            form=WEIBULL_FORM,
            repeatable=True,
        ),
    ] = ()
    step: Annotated[
        Numbers | None,
        about("Only the plateau and the threshold.", "cm² and MeV·cm²/mg", form="SIGMA,ONSET"),
        numbers_like("SIGMA,ONSET"),
    ] = None
    points: Annotated[
        File | None, about("A run table, its points joined by lines.", form="FILE")
    ] = None
    device: Annotated[
        File | None, about("A CREME96 .HUP or .PUP, or an OMERE .see report.", form="FILE")
    ] = None
    device_name: Annotated[
        str | int | None, about("Which device of that report, by name or number.", form="NAME")
    ] = None
    bits: Bits = None

    @pydantic.model_validator(mode="after")
    def _describes_one_part(self) -> Self:
        self._at_most_one(*_DESCRIPTIONS)
        if not self._given(*_DESCRIPTIONS, "proton_weibull", "bendel"):
            ways = listed(map(Remedy, _DESCRIPTIONS), "or")
            raise JaxseeError("describe the part with ", ways, ".", code="missing")
        if self.device is None:
            self._refuse(["device_name"], "without ", Named("device"))
        if self.runs is None:
            of_points = BeamlineFields.model_fields if self.points else ()
            of_a_fit = [name for name in FitFields.model_fields if name not in ("seed", *of_points)]
            self._refuse(of_a_fit, "without ", Named("runs"))
        return self

    def _table_field(self) -> str | None:
        return next(iter(self._given("runs", "points")), None)

    def _read_part(self, table: TableOptions) -> DescribedPart:
        part = self._described(table)
        doubts = [*self._proton_doubts()]
        for term in self.weibull:
            doubts += curve_doubts(term, "weibull", part.bits)
        if self.step:
            doubts += curve_doubts(self.step, "step", part.bits)
        return dataclasses.replace(part, notes=(*part.notes, *doubts))

    def _described(self, table: TableOptions) -> DescribedPart:
        part = DescribedPart(self._proton_curve(), self._volume(), self.bits or 1.0)
        if self.weibull:
            with blaming("weibull"):
                terms = [see.Weibull(*term) for term in self.weibull]
            return part.with_curve(terms[0] if len(terms) == 1 else see.WeibullSum(terms), "ion")
        if self.step:
            with blaming("step"):
                return part.with_curve(see.Step(*self.step), "ion")
        if self.device:
            return self._from_report(part, self.device)
        if field := self._table_field():
            return self._from_table(part, field, table)
        return part

    def _from_report(self, part: DescribedPart, report: InputFile) -> DescribedPart:
        with renaming(field="device"):
            devices = dict(enumerate(see.read_devices(report), 1))
        wanted = "" if self.device_name is None else str(self.device_name).lower()
        chosen = [one for n, one in devices.items() if wanted in ("", one.name.lower(), str(n))]
        if len(chosen) != 1:
            names = ", ".join(f"{n} = {one.name!r}" for n, one in devices.items())
            raise JaxseeError(
                f"{report}: choose a device by name or number with ",
                Remedy("device_name"),
                f": {names}.",
                code="choice-needed",
            )
        (device,) = chosen
        origin = assumption("device", f"Device {device.name} is from {device.info}.")
        return dataclasses.replace(
            part.with_curve(device.curve, device.particle),
            volume=self._volume(device.volume),
            bits=self.bits or device.bits,
            device=device,
            notes=(origin, *device.warnings),
        )

    def _from_table(self, part: DescribedPart, field: str, table: TableOptions) -> DescribedPart:
        runs, notes = self._read_runs(field, table)
        if runs.counted and runs.bits is None:
            self._refuse(["bits"], "without a column of the bits exposed")
        part = dataclasses.replace(part, per_bit=runs.bits is not None and self.bits is None)
        if field == "points":
            with naming(self.points):
                part = part.with_curve(runs.as_curve(), runs.particle)
            ends = assumption(
                "joined-points", "σ is 0 below the lowest point and level above the highest."
            )
            return dataclasses.replace(part, notes=(*notes, ends))
        prior, of_die = _within_the_die(self._prior(), runs, part.bits)
        with naming(self.runs):
            fit, of_fit = self._fit(runs)
            posterior = self._posterior(runs, prior)
        curve: see.Curve | None = posterior.two_weibulls()
        text = (
            "The central rate is that of a typical sum of two Weibulls, not of the best single one."
        )
        change: Note | None = assumption("two-weibulls", text)
        if curve is None:
            curve, change = see.curve_for_rate(fit)
        return dataclasses.replace(
            part.with_curve(curve, runs.particle),
            fit=fit,
            posterior=posterior,
            notes=(*notes, *of_die, *of_fit, *filter(None, [change])),
        )

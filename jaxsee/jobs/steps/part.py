"""From the fields of one part to its curves and its box."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Self

import jaxsee as see
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.io.files import InputFile
from jaxsee.jobs.base import blaming
from jaxsee.jobs.groups.geometry import GeometryFields
from jaxsee.jobs.groups.part import PartFields
from jaxsee.jobs.groups.protons import ProtonFields
from jaxsee.jobs.groups.tables import TableOptions
from jaxsee.jobs.steps.runs import (
    fit_with_notes,
    one_energy_of,
    posterior_of,
    prior_of,
    read_run_table,
)
from jaxsee.notes import Named, Note, Remedy, assumption, warning
from jaxsee.prediction.plausibility import curve_doubts

if TYPE_CHECKING:
    from jaxsee.fit.one_energy import OneEnergy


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
    one_energy: OneEnergy | None = None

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


def volume_of(
    asked: GeometryFields, reported: see.SensitiveVolume | None = None
) -> see.SensitiveVolume | None:
    """The fields given replace those of a ``reported`` volume, and the rest of it stays."""
    given = asked._values(*GeometryFields.model_fields)
    if not given:
        return reported
    kept = {} if reported is None else dict(vars(reported))
    if asked._is_sized():
        kept |= {"depth_um": None, "aspect": None}
    return see.SensitiveVolume(**(kept | given))


def proton_doubts(asked: ProtonFields) -> list[Note]:
    if asked.proton_weibull is None:
        return []
    return curve_doubts(asked.proton_weibull, "proton_weibull", particle="proton")


def proton_curve_of(asked: ProtonFields) -> see.Curve | None:
    if asked.bendel:
        with blaming("bendel"):
            return see.Bendel(*asked.bendel)
    if asked.proton_weibull:
        with blaming("proton_weibull"):
            return see.Weibull(*asked.proton_weibull)
    return None


def read_part(asked: PartFields, table: TableOptions) -> DescribedPart:
    part = _described(asked, table)
    doubts = [*proton_doubts(asked)]
    for term in asked.weibull:
        doubts += curve_doubts(term, "weibull", part.bits)
    if asked.step:
        doubts += curve_doubts(asked.step, "step", part.bits)
    return dataclasses.replace(part, notes=(*part.notes, *doubts))


def _described(asked: PartFields, table: TableOptions) -> DescribedPart:
    part = DescribedPart(proton_curve_of(asked), volume_of(asked), asked.bits or 1.0)
    if asked.weibull:
        with blaming("weibull"):
            terms = [see.Weibull(*term) for term in asked.weibull]
        return part.with_curve(terms[0] if len(terms) == 1 else see.WeibullSum(terms), "ion")
    if asked.step:
        with blaming("step"):
            return part.with_curve(see.Step(*asked.step), "ion")
    if asked.device:
        return _from_report(asked, part, asked.device)
    if field := asked._table_field():
        return _from_table(asked, part, field, table)
    return part


def _from_report(asked: PartFields, part: DescribedPart, report: InputFile) -> DescribedPart:
    with renaming(field="device"):
        devices = dict(enumerate(see.read_devices(report), 1))
    wanted = "" if asked.device_name is None else str(asked.device_name).lower()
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
        volume=volume_of(asked, device.volume),
        bits=asked.bits or device.bits,
        device=device,
        notes=(origin, *device.warnings),
    )


def _at_one_energy(part: DescribedPart, test: OneEnergy, notes: list[Note]) -> DescribedPart:
    """The curve of clean runs is 0. A job must put their bound in its place, or refuse them."""
    from jaxsee.prediction.one_energy_rate import shape_note
    from jaxsee.rate.proton_shapes import DEFAULT_SHAPE, curve_through

    part = part.with_curve(curve_through(test.energy_mev, test.sigma), "proton")
    notes += [shape_note(DEFAULT_SHAPE, False)] if test.events else []
    return dataclasses.replace(part, one_energy=test, notes=tuple(notes))


def _from_table(
    asked: PartFields, part: DescribedPart, field: str, table: TableOptions
) -> DescribedPart:
    runs, notes = read_run_table(asked, field, table)
    if runs.counted and runs.bits is None:
        asked._refuse(["bits"], "without a column of the bits exposed")
    part = dataclasses.replace(part, per_bit=runs.bits is not None and asked.bits is None)
    if field == "points":
        with naming(asked.points):
            part = part.with_curve(runs.as_curve(), runs.particle)
        ends = assumption(
            "joined-points", "σ is 0 below the lowest point and level above the highest."
        )
        return dataclasses.replace(part, notes=(*notes, ends))
    with naming(asked.runs):
        test, of_test = one_energy_of(asked, runs)
    if test is not None:
        return _at_one_energy(part, test, [*notes, *of_test])
    prior, of_die = _within_the_die(prior_of(asked), runs, part.bits)
    with naming(asked.runs):
        fit, of_fit = fit_with_notes(asked, runs)
        posterior = posterior_of(asked, runs, prior)
    curve: see.Curve | None = posterior.two_weibulls()
    text = "The central rate is that of a typical sum of two Weibulls, not of the best single one."
    change: Note | None = assumption("two-weibulls", text)
    if curve is None:
        curve, change = see.curve_for_rate(fit)
    return dataclasses.replace(
        part.with_curve(curve, runs.particle),
        fit=fit,
        posterior=posterior,
        notes=(*notes, *of_die, *of_fit, *filter(None, [change])),
    )

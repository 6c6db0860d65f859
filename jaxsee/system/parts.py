"""A part, and what is known about it."""

import dataclasses
import re
import unicodedata

from jaxsee._core.checks import check_fields, check_type
from jaxsee._core.domains import DEVICES, EFFECTS, NON_NEGATIVE, POSITIVE, between, check_choice
from jaxsee.curves import Curve
from jaxsee.errors import JaxseeError, naming
from jaxsee.fit.runs import Runs
from jaxsee.units import LARGEST_DIE_CM2

DESTRUCTIVE = ("SEL", "SEB", "SEGR")
_WEIBULL = ("sigma_sat", "onset", "width", "shape")
_MEASURED = (*_WEIBULL, "sigma", "sigma_let")
_IN_WORDS = {
    "SEL": "sel|latch ?up",
    "SEU": "seu|sbu|mbu|mcu|((single|multi(ple)?) (bit|cell) )?upset|bit ?flip|soft error",
    "SEFI": "sefi|functional interrupt(ion)?",
    "SET": "[ad]?set|((analog(ue)?|digital) )?transient",
    "SEB": "seb|burn ?out",
    "SEGR": "segr|gate rupture",
}


def effect_named(text: str) -> str | None:
    """SEL for ``Latch-up`` or ``single-event latchup (SEL)``; None if any word is left over."""
    plain = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower()))
    for effect, names in _IN_WORDS.items():
        name = rf"(single event )?({names})s?"
        if re.fullmatch(rf"{name}( {name})?", plain):
            return effect
    return None


@dataclasses.dataclass(frozen=True)
class Part:
    """One effect in one type of part, with whatever is known of it.

    List a part once for each effect, under the same name. What is not known is drawn from
    ``PartPriors``. Cross sections are per device, or per bit if ``bits`` is given.

    Args:
        name: The name of the part.
        effect: ``SEL``, ``SEU``, ``SEFI``, ``SET``, ``SEB`` or ``SEGR``, or the same in words.
        quantity: How many copies fly.
        needed: How many of them must work; else all.
        destructive: Whether an event ends the device; else so for SEL, SEB and SEGR.
        technology: Such as ``bulk CMOS`` or ``SOI``. It sets the prior chance of a latch-up.
        runs: The runs of a heavy-ion test, which give the whole curve.
        sigma_sat: The saturated cross section, in cm².
        onset: The LET at which events begin, in MeV·cm²/mg.
        width: The Weibull's width, in MeV·cm²/mg.
        shape: The Weibull's shape, which goes with the width.
        sigma: A cross section that was measured at one LET, in cm².
        sigma_let: That LET, in MeV·cm²/mg.
        null_let: The LET of a run with no event, in MeV·cm²/mg.
        null_fluence: The fluence of that run, in ions per cm².
        bits: The bits in flight, if the cross sections are per bit.
        die_area_cm2: The area of the die in cm², which caps the cross section.
        depth_um: A sensitive depth of its own, in µm.
        proton_curve: The measured cross section in cm² against proton energy in MeV. Without it,
            one is estimated from the ion curve.
        exact: Whether to take a full Weibull at its word, with no spread.
        dose_rating_krad: The ionising dose that it is rated for, in krad.

    Examples:
        >>> import jaxsee as see
        >>> see.Part("Regulator", "latch-up", null_let=60.0, null_fluence=1e7).category
        'null'
        >>> see.Part("ADC", "SEL", quantity=2, needed=1, onset=45.0).category
        'partial'
    """

    name: str
    effect: str
    quantity: int = 1
    needed: int | None = None
    destructive: bool | None = None
    technology: str | None = None
    runs: Runs | None = None
    sigma_sat: float | None = None
    onset: float | None = None
    width: float | None = None
    shape: float | None = None
    sigma: float | None = None
    sigma_let: float | None = None
    null_let: float | None = None
    null_fluence: float | None = None
    bits: float | None = None
    die_area_cm2: float | None = None
    depth_um: float | None = None
    proton_curve: Curve | None = None
    exact: bool = False
    dose_rating_krad: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise JaxseeError("every part needs a name.", code="missing")
        with naming(f"part {self.name!r}"):
            self._check_values()
            self._check_evidence()

    def _check_values(self) -> None:
        effect = effect_named(str(self.effect)) or check_choice("effect", str(self.effect), EFFECTS)
        positive = (*_MEASURED, "null_let", "null_fluence", "bits", "die_area_cm2", "depth_um")
        check_fields(self, **(dict.fromkeys(positive, POSITIVE) | {"onset": NON_NEGATIVE}))
        check_fields(self, dose_rating_krad=POSITIVE)
        check_type("runs", self.runs, Runs | None, "a Runs table")
        check_type("proton_curve", self.proton_curve, Curve | None, "a curve")
        check_type("destructive", self.destructive, bool | None, "true or false")
        quantity = int(DEVICES.check("quantity", self.quantity))
        needed = quantity if self.needed is None else self.needed
        vars(self).update(
            effect=effect,
            quantity=quantity,
            needed=int(between(1, quantity, whole=True).check("needed", needed)),
            destructive=effect in DESTRUCTIVE if self.destructive is None else self.destructive,
        )

    def _check_evidence(self) -> None:
        given = {name for name, value in vars(self).items() if value is not None}
        for first, second in (("sigma", "sigma_let"), ("null_let", "null_fluence")):
            if (first in given) != (second in given):
                raise JaxseeError(f"give {first} and {second} together.", code="missing")
        if ("width" in given) != ("shape" in given):
            raise JaxseeError("give width and shape together.", code="missing")
        if {"sigma", "sigma_sat"} <= given:
            raise JaxseeError("give sigma_sat or sigma at one LET, not both.", code="conflict")
        if self.runs is not None:
            if extra := given & {*_MEASURED, "null_let"}:
                raise JaxseeError(
                    f"runs give the whole curve; leave out {', '.join(sorted(extra))}.",
                    code="conflict",
                )
            if self.runs.particle != "ion":
                raise JaxseeError(
                    "runs must be heavy-ion runs; give proton data as proton_curve.",
                    code="wrong-kind",
                )
            if self.runs.bits is not None and self.bits is None and self.runs.counted:
                raise JaxseeError(
                    "its runs are per bit, so give the number of bits in flight.",
                    code="bits-mismatch",
                )
            if self.runs.bits is None and self.bits is not None and self.runs.counted:
                raise JaxseeError(
                    "bits is given, but its runs do not say how many bits were exposed.",
                    code="bits-mismatch",
                )
        if self.category == "weibull" and self.null_let is not None:
            raise JaxseeError(
                "a full Weibull leaves nothing for a null result to decide; drop one.",
                code="conflict",
            )
        if self.exact and self.category != "weibull":
            raise JaxseeError("exact needs all four Weibull parameters.", code="missing")
        if self.onset is not None and self.sigma_let is not None and self.sigma_let <= self.onset:
            raise JaxseeError(
                f"sigma_let ({self.sigma_let:g}) must be above the onset ({self.onset:g}).",
                code="data-conflict",
            )
        largest = (self.sigma_sat or self.sigma or 0.0) * (self.bits or 1.0)
        if largest > (die := self.die_area_cm2 or LARGEST_DIE_CM2):
            raise JaxseeError(
                f"a cross section of {largest:g} cm² exceeds the die area, {die:g} cm².",
                code="data-conflict",
            )
        if self.category == "technology":
            if self.technology is None:
                raise JaxseeError(
                    "nothing is known about it. Give test data or its technology.", code="missing"
                )
            if self.effect != "SEL":
                raise JaxseeError(
                    f"the technology priors are for latch-up only, not {self.effect}. Give an "
                    "onset, a cross section or a null result, if need be from a similar part.",
                    code="unsupported",
                )

    @property
    def category(self) -> str:
        """The kind of evidence: ``runs``, ``weibull``, ``partial``, ``null`` or ``technology``."""
        if self.runs is not None:
            return "runs" if self.runs.events.any() else "null"
        if all(getattr(self, name) is not None for name in _WEIBULL):
            return "weibull"
        if any(getattr(self, name) is not None for name in ("sigma_sat", "onset", "sigma")):
            return "partial"
        return "technology" if self.null_let is None else "null"

    def _clean_runs(self) -> list[tuple[float, float]]:
        """LET and fluence of each clean run, on the whole device."""
        if self.null_let is not None and self.null_fluence is not None:
            return [(self.null_let, self.null_fluence)]
        if self.runs is None or self.runs.events.any():
            return []
        totals: dict[float, float] = {}
        for let, exposure in zip(self.runs.effective_let, self.runs.exposure, strict=True):
            fluence = float(exposure) / (self.bits or 1.0)
            totals[float(let)] = totals.get(float(let), 0.0) + fluence
        return sorted(totals.items())

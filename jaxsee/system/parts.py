"""A part, and what is known about it."""

import dataclasses
import functools
import re
import unicodedata
from collections.abc import Container, Iterator, Sequence

import jax

from jaxsee._core.checks import check_fields, check_type
from jaxsee._core.display import first_few
from jaxsee._core.domains import EFFECTS, POSITIVE, between, check_choice, told_from
from jaxsee._core.part_keys import (
    BENDEL,
    CONTINUOUS,
    NO_EFFECT,
    OF_A_REVIEW,
    PART_KEYS,
    PLANNED_RUN,
    PROTECTION,
    PROTON_RUN,
    PROTON_WEIBULL,
    RATINGS,
    WEIBULL,
    evidence_in,
)
from jaxsee.curves import Bendel, Curve, Weibull
from jaxsee.environment.niel import damage_mev_g
from jaxsee.environment.shielded import mean_g_cm2
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError, naming, renaming
from jaxsee.fit.one_energy import gives_no_curve
from jaxsee.fit.runs import Runs
from jaxsee.notes import Note
from jaxsee.prediction.plausibility import let_doubts
from jaxsee.system.protection_keys import Fault, protection_faults
from jaxsee.system.tolerance_keys import checked_shield, material_of
from jaxsee.units import LARGEST_DIE_CM2

DESTRUCTIVE = ("SEL", "SEB", "SEGR")
_MEASURED = (*WEIBULL, "sigma", "sigma_let")
_PAIRS = (
    ("sigma", "sigma_let"),
    ("null_let", "null_fluence"),
    ("width", "shape"),
    ("vds_v", "safe_vds_v"),
    PLANNED_RUN,
)
# The keys that say nothing of single events.
_WITHOUT_AN_EFFECT = {
    *("name", "effect", "quantity", "needed", "destructive", "exact", "technology"),
    *("die_area_cm2", "assembly", "duty", "standby", *RATINGS, *OF_A_REVIEW),
}
MAX_PARTS = 100_000
_NAMES_SHOWN = 4
_OTHER_NAMES = {"si": "Si", "silicon": "Si", "gaas": "GaAs", "galliumarsenide": "GaAs"}
_IN_WORDS = {
    "SEL": "sel|latch ?up",
    "SEU": "seu|sbu|mbu|mcu|((single|multi(ple)?) (bit|cell) )?upset|bit ?flip|soft error",
    "SEFI": "sefi|functional interrupt(ion)?",
    "SET": "[ad]?set|((analog(ue)?|digital) )?transient",
    "SEB": "seb|burn ?out",
    "SEGR": "segr|gate rupture",
    NO_EFFECT: "none|tid|tnid|ddd?|(total )?(ioni[sz]ing )?dose|(displacement )?damage",
}


def check_part_count(count: int, fewest: int = 1) -> None:
    """Readers call it as soon as they can count, long before they have made the parts."""
    if not fewest <= count <= MAX_PARTS:
        raise JaxseeError(
            f"a mission needs 1 to {MAX_PARTS:,} parts, not {count:,}.", code="bad-value"
        )


# A long list names the same few effects again and again.
@functools.lru_cache(maxsize=256)
def effect_named(text: str) -> str | None:
    """SEL for ``Latch-up`` or ``single-event latchup (SEL)``; None if any word is left over."""
    plain = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower()))
    for effect, names in _IN_WORDS.items():
        name = rf"(single event )?({names})s?"
        if re.fullmatch(rf"{name}( {name})?", plain):
            return effect
    return None


def checked_choice(name: str, text: object) -> str | None:
    """``SEC-DED`` is ``secded``, and ``none`` is no choice."""
    word = re.sub(r"[- ]", "", str(text).lower())
    word, choices = _OTHER_NAMES.get(word, word), PART_KEYS[name].choices
    if word in ("", "none", "no"):
        return None
    return word if word in choices else check_choice(name, str(text), choices)


def proton_run_faults(given: Container[str]) -> Iterator[Fault]:
    """Of a part or of an assembly."""
    missing = [key for key in PROTON_RUN[:2] if key not in given]
    if missing and any(key in given for key in PROTON_RUN):
        yield missing[0], "missing", "a proton run needs both proton_mev and proton_fluence."


def proton_table_faults(runs: Runs, bits: object) -> Iterator[Fault]:
    if runs.particle != "proton":
        yield "proton_runs", "wrong-kind", "proton_runs must be against energy, not LET."
    if (runs.bits is None) != (bits is None) and runs.counted:
        text = "its proton runs and the part must both be per bit, or neither."
        yield "proton_runs", "bits-mismatch", text


@dataclasses.dataclass(frozen=True)
class Part:
    """One effect in one type of part, with whatever is known of it.

    List a part once for each effect, under the same name. What is not known is drawn from
    ``PartPriors``. Cross sections are per device, or per bit if ``bits`` is given.

    Args:
        name: The name of the part.
        effect: ``SEL``, ``SEU``, ``SEFI``, ``SET``, ``SEB`` or ``SEGR``, or the same in words. A
            part with only a rating needs none.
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
        assembly: The name of the board or box that it belongs to; see ``Assembly``.
        duty: The share of the time that it is powered; else 1.
        standby: Spares are ``hot`` by default. A ``cold`` one is off until it is needed.
        coverage: The share of events that a current limiter or a watchdog catches.
        recovery_s: The outage in seconds after a caught event, or after a recoverable one if there
            is no ``coverage``.
        uncaught_recovery_s: The outage in seconds after a recoverable event that is not caught.
        ecc: A memory's error correction: ``secded``, ``bch``, or ``tmr`` for a vote on each bit.
        word_bits: The data bits in its words; else 64.
        corrects: The wrong bits in a word that a stronger code mends.
        check_bits: The bits that it adds to a word; else those of SEC-DED.
        scrub_hours: The time between scrubs, in hours; else a memory is never scrubbed.
        multi_bit_share: The share of strikes that flip more bits of one word than are corrected.
        tmr_domains: The triplicated domains of an FPGA's design, each with its voters.
        essential_share: The share of the FPGA's bits that the design uses; else 1.
        unprotected_share: The share of those that is not triplicated; else 0.
        vds_v: For SEB and SEGR, the drain voltage that is applied, in volts.
        safe_vds_v: The highest one that passed a heavy-ion test. Up to it, the part has no events.
        proton_mev: The energy of a proton run, in MeV.
        proton_fluence: The fluence of that run on one device, in protons per cm².
        proton_events: The events in that run; else none.
        proton_runs: A table of proton runs at one energy, or with no event. Any other table is
            the one that ``proton_curve`` was fitted to.
        shield: All the aluminium around it, such as ``5mm`` or ``1g/cm2``. It takes the place of
            the shield of its assembly or of the mission, and is not added to that.
        sectors: The same by direction.
        damage_rating: The displacement damage that it is rated for, as ``1e8MeV/g``, as a fluence
            of protons such as ``2e10/cm2@50MeV``, or as ``1e12n/cm2@1MeV``.
        material: What the damage is done to: ``Si``, or ``GaAs``; else by its technology.
        optoelectronic: Whether a review's rules for optoelectronics hold; else by its name.
        required_margin: The least rating over dose or damage; else that of the mission.
        source: The test report that its data come from.
        planned_let: The effective LET of a run that is planned and not yet done, in MeV·cm²/mg. It
            counts as a clean run beside any other, and every result says that it rests on it.
        planned_fluence: The effective fluence of that run, in ions per cm².

    Examples:
        >>> import jaxsee as see
        >>> see.Part("Regulator", "latch-up", null_let=60.0, null_fluence=1e7).category
        'null'
        >>> see.Part("ADC", "SEL", quantity=2, needed=1, onset=45.0).category
        'partial'
    """

    name: str
    effect: str = NO_EFFECT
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
    assembly: str | None = None
    duty: float | None = None
    standby: str | None = None
    coverage: float | None = None
    recovery_s: float | None = None
    uncaught_recovery_s: float | None = None
    ecc: str | None = None
    word_bits: int | None = None
    corrects: int | None = None
    check_bits: int | None = None
    scrub_hours: float | None = None
    multi_bit_share: float | None = None
    tmr_domains: int | None = None
    essential_share: float | None = None
    unprotected_share: float | None = None
    vds_v: float | None = None
    safe_vds_v: float | None = None
    proton_mev: float | None = None
    proton_fluence: float | None = None
    proton_events: int | None = None
    proton_runs: Runs | None = None
    shield: str | None = None
    sectors: SectorShield | None = None
    damage_rating: str | None = None
    material: str | None = None
    optoelectronic: bool | None = None
    required_margin: float | None = None
    source: str | None = None
    planned_let: float | None = None
    planned_fluence: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise JaxseeError("every part needs a name.", code="missing", field="name")
        with naming(f"part {self.name!r}"):
            self._check_values()
            for key, code, text in self._faults():
                raise JaxseeError(text, code=code, field=key)

    def _check_values(self) -> None:
        values = vars(self)
        for name, key in PART_KEYS.items():
            if key.kind in (int, float) and (values.get(name) is not None or name == "quantity"):
                with renaming(field=name):
                    number = key.domain.check(name, values[name])
                    check_type(name, number, float, "one plain number")
                values[name] = key.kind(number)
            if key.choices and values[name] is not None:
                with renaming(field=name):
                    values[name] = checked_choice(name, values[name])
        check_fields(self, **dict.fromkeys(PLANNED_RUN, POSITIVE))
        for name in ("assembly", "damage_rating", "source"):
            check_type(name, values[name], str | None, "a name" if name == "assembly" else "text")
            values[name] = (values[name] or "").strip() or None
        checked_shield(self.shield, self.sectors)
        if self.damage_rating is not None:
            with renaming(field="damage_rating"):
                damage_mev_g(self.damage_rating, material_of(self))
        with renaming(field="effect"):
            named = effect_named(str(self.effect).strip() or NO_EFFECT)
            effect = named or check_choice("effect", str(self.effect), EFFECTS)
        check_type("runs", self.runs, Runs | None, "a Runs table")
        check_type("proton_runs", self.proton_runs, Runs | None, "a Runs table")
        check_type("proton_curve", self.proton_curve, Curve | None, "a curve")
        check_type("destructive", self.destructive, bool | None, "true or false")
        check_type("optoelectronic", self.optoelectronic, bool | None, "true or false")
        with renaming(field="needed"):
            needed = between(1, self.quantity, whole=True).check(
                "needed", self.needed or self.quantity
            )
        destructive = effect in DESTRUCTIVE if self.destructive is None else self.destructive
        values.update(effect=effect, needed=int(needed), destructive=destructive)

    def _given(self) -> set[str]:
        return {name for name, value in vars(self).items() if value is not None}

    def _faults(self) -> Iterator[Fault]:
        """Where the keys do not go together."""
        given = self._given()
        if self.effect == NO_EFFECT:
            yield from self._faults_without_an_effect(given)
        for pair in _PAIRS:
            if len(missing := set(pair) - given) == 1:
                yield missing.pop(), "missing", "give {} and {} together.".format(*pair)
        yield from proton_run_faults(given)
        if self.proton_runs is not None:
            yield from proton_table_faults(self.proton_runs, self.bits)
            if self.proton_curve is None and not gives_no_curve(self.proton_runs):
                text = "its proton runs have events at several energies; fit them, and give that "
                yield "proton_runs", "missing", text + "curve as proton_curve."
        if not given.isdisjoint(PROTECTION):
            yield from protection_faults(self, given)
        if {"sigma", "sigma_sat"} <= given:
            yield "sigma", "conflict", "give sigma_sat or sigma at one LET, not both."
        if self.runs is not None:
            if extra := sorted(given & {*_MEASURED, "null_let"}):
                yield (
                    extra[0],
                    "conflict",
                    f"runs give the whole curve; leave out {', '.join(extra)}.",
                )
            if self.runs.particle != "ion":
                text = "runs must be heavy-ion runs; give those of protons as proton_runs."
                yield "runs", "wrong-kind", text
            if self.runs.bits is not None and self.bits is None and self.runs.counted:
                text = "its runs are per bit, so give the number of bits in flight."
                yield "bits", "bits-mismatch", text
            if self.runs.bits is None and self.bits is not None and self.runs.counted:
                text = "bits is given, but its runs do not say how many bits were exposed."
                yield "bits", "bits-mismatch", text
        if self.category == "weibull" and self.null_let is not None:
            text = "a full Weibull leaves nothing for a null result to decide; drop one."
            yield "null_let", "conflict", text
        if self._is_planned and self.category not in ("null", "partial"):
            text = "a planned clean run can add nothing to a whole curve, a rating or a safe "
            yield "planned_let", "conflict", text + "voltage. If the test is done, drop the plan."
        if self.exact and self.category != "weibull":
            yield "exact", "missing", "exact needs all four Weibull parameters."
        if self.onset is not None and self.sigma_let is not None and self.sigma_let <= self.onset:
            text = f"sigma_let ({self.sigma_let:g}) must be above the onset ({self.onset:g})."
            yield "sigma_let", "data-conflict", text
        if self._measured_cm2 > (die := self.die_area_cm2 or LARGEST_DIE_CM2):
            text = (
                f"a cross section of {told_from(self._measured_cm2, die)} cm² exceeds the die "
                f"area, {told_from(die, self._measured_cm2)} cm²."
            )
            yield "sigma" if self.sigma else "sigma_sat", "data-conflict", text
        if self.category == "technology" and self.technology is None:
            text = "nothing is known about it. Give test data or its technology."
            if self.assembly:
                text += " If its assembly had a proton run, you can repeat that on this row."
            yield "technology", "missing", text
        if self.category == "technology" and self.effect != "SEL":
            text = (
                f"the technology priors are for latch-up only, not {self.effect}. Give an "
                "onset, a cross section, a null result or a proton run, if need be from a similar "
                "part."
            )
            yield "effect", "unsupported", text

    def _faults_without_an_effect(self, given: set[str]) -> Iterator[Fault]:
        choose = f"give its effect, one of {', '.join(EFFECTS)}"
        if of_events := sorted(given - _WITHOUT_AN_EFFECT):
            yield "effect", "missing", f"{choose}, since it has {of_events[0]}."
        if given.isdisjoint(RATINGS) or self.destructive:
            yield "effect", "missing", f"{choose}, or only a dose or a damage rating."

    @property
    def category(self) -> str:
        """The kind of evidence: ``runs``, ``weibull``, ``partial``, ``null`` or ``technology``.

        It is ``derating`` for a MOSFET of which only the safe voltage is known, ``proton`` for a
        part whose only test is a proton run, and ``rating`` for one that has a dose or a damage
        rating and nothing that gives a rate. A planned run counts as a ``null`` result.
        """
        if self.runs is not None and not self.runs.events.any():
            return "null"
        given = self._given()
        if self.proton_runs is not None and not gives_no_curve(self.proton_runs):
            # Such a table only gives the proton curve.
            given.remove("proton_runs")
        if self.effect != "SEL" and not given.isdisjoint(RATINGS):
            # The priors of a technology are for latch-up only.
            given.discard("technology")
        found = evidence_in(given)
        return "null" if self._is_planned and found in ("technology", "proton") else found

    @property
    def _is_planned(self) -> bool:
        return self.planned_let is not None

    @property
    def _evidence(self) -> str:
        """For a reader, who must not take a plan for a test."""
        return "planned" if self._is_planned else self.category

    @property
    def _has_a_rate(self) -> bool:
        return self.category != "rating"

    @property
    def _lacks_a_rate(self) -> bool:
        """Whether it names an effect and has only a rating, which says nothing of that effect."""
        return self.effect != NO_EFFECT and not self._has_a_rate

    @property
    def _shield(self) -> float | SectorShield | None:
        if self.shield is None and self.sectors is None:
            return None
        return checked_shield(self.shield, self.sectors)

    @property
    def _measured_cm2(self) -> float:
        """The cross section that is stated, of the whole device; else 0."""
        return (self.sigma_sat or self.sigma or 0.0) * (self.bits or 1.0)

    @property
    def _least_onset(self) -> float:
        """The highest LET under which its heavy-ion data show no event."""
        lets = [self.onset or 0.0, *(let for let, _ in self._clean_runs_done())]
        if self.runs is not None and self.runs.events.any():
            tested = self.runs.effective_let
            lets += list(tested[tested < tested[self.runs.events > 0].min()])
        return float(max(lets))

    @property
    def _has_spares(self) -> bool:
        return self.needed != self.quantity

    @property
    def _is_overstressed(self) -> bool:
        return (self.vds_v or 0.0) > (self.safe_vds_v or 0.0)

    @property
    def _is_derated(self) -> bool:
        return self.vds_v is not None and not self._is_overstressed

    @property
    def _has_outages(self) -> bool:
        passes = not self.destructive or (bool(self.coverage) and not self._is_derated)
        return passes and self._has_a_rate

    @property
    def _missing_time(self) -> str | None:
        """The key that it lacks for the length of its outages."""
        if not self._has_outages:
            return None
        if self.recovery_s is None and self.coverage != 0:
            return "recovery_s"
        misses_some = not self.destructive and self.coverage is not None and self.coverage < 1
        return "uncaught_recovery_s" if misses_some and self.uncaught_recovery_s is None else None

    def _numbers(self) -> dict[str, float]:
        """The continuous keys that it gives, with those that make up its proton curve."""
        values = dict(vars(self))
        if (shield := self._shield) is not None:
            values["shield_g_cm2"] = mean_g_cm2(shield)
        if isinstance(self.proton_curve, Weibull | Bendel):
            names = PROTON_WEIBULL if isinstance(self.proton_curve, Weibull) else BENDEL
            values |= zip(names, jax.tree.leaves(self.proton_curve), strict=True)
        return {name: float(values[name]) for name in CONTINUOUS if values.get(name) is not None}

    def _let_doubts(self) -> list[Note]:
        keys = "onset", "sigma_let", "null_let", "planned_let"
        return [note for key in keys for note in let_doubts(key, getattr(self, key), "proton_mev")]

    def _clean_runs(self) -> list[tuple[float, float]]:
        """With the one that is planned."""
        planned = self.planned_let, self.planned_fluence or 0.0
        return with_a_run(self._clean_runs_done(), *planned)

    def _clean_runs_done(self) -> list[tuple[float, float]]:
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


def with_a_run(
    runs: Sequence[tuple[float, float]], let: float | None, fluence: float
) -> list[tuple[float, float]]:
    """Pairs of LET and fluence, the lowest LET first. Runs at one LET add up."""
    totals = dict(runs)
    if let is not None:
        totals[let] = totals.get(let, 0.0) + fluence
    return sorted(totals.items())


def planned_run(part: Part) -> str:
    return f"{part.planned_fluence:.3g} ions/cm² at LET {part.planned_let:.3g}"


def named_few(parts: Sequence[Part]) -> str:
    return first_few([f"{part.name} ({part.effect})" for part in parts], _NAMES_SHOWN)

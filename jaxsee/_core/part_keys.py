"""Every key of a part, declared once.

The mission file, the columns of a parts list, the page's grid, the list to fill in, the reference
and the arrays of a ``Design`` all follow from ``PART_KEYS``. A new key takes an entry here, a field
of ``Part``, and the code that uses it.
"""

import dataclasses
import functools
from collections.abc import Container
from typing import Literal, NamedTuple, get_args

from jaxsee._core.domains import (
    AT_LEAST_ONE,
    CORRECTED_BITS,
    COUNT,
    DEVICES,
    DUTY,
    FRACTION,
    NON_NEGATIVE,
    OWN_SHIELD,
    POSITIVE,
    PROTON_TEST_ENERGY,
    WORD_BITS,
    Domain,
    Material,
    Scheme,
    Standby,
    between,
)


class RunTable:
    """The type of a key that names a table of runs."""


class SectorTable:
    """The type of a key that names a table of sectors."""


class Unit(NamedTuple):
    """``measure`` names the entry of ``io.tables.units`` that converts a list's cells to it."""

    symbol: str
    measure: str


_NUMBER = Unit("", "NUMBER")
_LET = Unit("MeV·cm²/mg", "LET")
_MEV = Unit("MeV", "ENERGY")
_CROSS_SECTION = Unit("cm²", "CROSS_SECTION")
_SHARE = Unit("", "FRACTION")
_SECONDS = Unit("s", "SECONDS")
_VOLTS = Unit("V", "VOLTAGE")


@dataclasses.dataclass(frozen=True)
class PartKey:
    """One key.

    Attributes:
        name: In a mission file.
        kind: Its type. A float is continuous, and so has a slope in the mission's model.
        text: What it means.
        spellings: A pattern of the headings that name its column, beside its own name.
            ``<sigma>`` stands for any word for a cross section.
        unit: Of a number.
        domain: The values that a number may take.
        choices: The words that a text may be, if they are few.
        remarks: A pattern of the words that may follow in a heading.
        bounds: The signs, as in ``>60``, with which a cell can be taken at its limit without making
            the rate too low.
        evidence: The kinds of evidence with which it counts; else all.
        offered: Where its column shows while it is empty: ``always``, which is the grid and a
            list to fill in; in such a ``list`` only; in the grid on ``request``; or there with the
            other keys of ``protection``, or of a design ``review``.
        on_any_board: Whether to read it from a bill of materials that holds no radiation data.
            There a width or a depth is that of a package.
        heading: For the grid, where the name and the unit are too long.
        pixels: The least width of that column, if its cells need more than usual.
    """

    name: str
    kind: type
    text: str
    spellings: str
    unit: Unit = _NUMBER
    domain: Domain = POSITIVE
    choices: tuple[str, ...] = ()
    remarks: str = ""
    bounds: str = ""
    evidence: tuple[str, ...] = ()
    offered: Literal["always", "list", "request", "protection", "review"] = "always"
    on_any_board: bool = False
    heading: str = ""
    pixels: int = 0

    @property
    def is_a_cross_section(self) -> bool:
        return self.unit == _CROSS_SECTION


class Evidence(NamedTuple):
    """A kind of evidence. It ``needs`` all of these keys, and at least one of ``any_of``."""

    label: str
    needs: tuple[str, ...] = ()
    any_of: tuple[str, ...] = ()


WEIBULL = ("sigma_sat", "onset", "width", "shape")
PROTON_RUN = ("proton_mev", "proton_fluence", "proton_events")
# The effect of a row that has only a rating.
NO_EFFECT = "none"
RATINGS = ("dose_rating_krad", "damage_rating")
# The strongest first.
EVIDENCE = {
    "runs": Evidence("Run table", ("runs",)),
    "weibull": Evidence("Weibull", WEIBULL),
    "partial": Evidence("Onset or σ", any_of=("onset", "sigma_sat", "sigma")),
    "null": Evidence("Clean run", ("null_let", "null_fluence"), any_of=("null_let",)),
    "derating": Evidence("Safe voltage", ("vds_v", "safe_vds_v")),
    "proton": Evidence("Proton run", any_of=("proton_fluence", "proton_mev", "proton_runs")),
    "technology": Evidence("No test", ("technology",)),
    "rating": Evidence("Rating only", any_of=RATINGS),
}
# A part with any of these has had a test.
OF_A_TEST = ("runs", *EVIDENCE["partial"].any_of, "null_let", "safe_vds_v", "proton_fluence")


def evidence_in(given: Container[str]) -> str:
    """The kind of evidence that these keys amount to, even while one that it needs is missing."""
    for name, kind in EVIDENCE.items():
        if any(key in given for key in kind.any_of):
            return name
        if kind.needs and all(key in given for key in kind.needs):
            return name
    return "technology"


_SATURATED = r"(<sigma> ?(sat\w*|0|lim\w*)|(sat\w*|limit\w*|asymptotic) <sigma>|plateau)"
_PER_DEVICE = "heavy ion|weibull|events?|errors?|upsets?"
_TOTAL_DOSE = r"(tid|total (ioni[sz]ing )?dose)"
_RATING = r"(rating|limit|tolerance|hardness)"

_protection = functools.partial(PartKey, offered="protection")
_review = functools.partial(PartKey, offered="review")

_KEYS = (
    PartKey(
        "name", str, "List a part once for each effect, under the same name.",
        r"(part|device|component)( name)?", pixels=130,
    ),
    PartKey(
        "effect", str, "SEL, SEU, SEFI, SET, SEB or SEGR; none for a part with only a rating.",
        r"(see|effect|event) type|type of (see|effect)|(single event )?effect|see",
        on_any_board=True,
    ),
    PartKey(
        "quantity", int, "How many copies fly; else 1.",
        r"(qty|qnty|quantity)( required| reqd?| needed| used)?|count|cnt|amount|copies|"
        r"number of (parts|devices)",
        domain=DEVICES, remarks="pcb|board|pcs|each", on_any_board=True, pixels=76,
    ),
    PartKey(
        "needed", int, "How many of them must work; else all.", r"required|k",
        domain=DEVICES, on_any_board=True, pixels=70,
    ),
    PartKey(
        "technology", str, "Chooses the prior chance of a latch-up.", r"tech|process",
        evidence=("null", "proton", "technology"), on_any_board=True, pixels=94,
    ),
    PartKey(
        "runs", RunTable, "A table of heavy-ion runs.", r"run (table|file)|runs file",
        evidence=("runs",), pixels=104,
    ),
    PartKey(
        "sigma_sat", float, "The saturated cross section.", _SATURATED, _CROSS_SECTION,
        remarks=_PER_DEVICE, bounds="<", evidence=("weibull", "partial"), heading="σsat (cm²)",
    ),
    PartKey(
        "onset", float, "The LET at which events begin.",
        r"(onset|threshold) let|let (onset|threshold|th|thr|thresh)|threshold|l ?0|lth|let0",
        _LET, NON_NEGATIVE,
        remarks="weibull", bounds="<>", evidence=("weibull", "partial"), heading="Onset LET",
    ),
    PartKey(
        "width", float, "The Weibull's width.", r"w", _LET,
        remarks="weibull", evidence=("weibull",), heading="Width",
    ),
    PartKey(
        "shape", float, "The Weibull's shape.", r"s|power", remarks="weibull", evidence=("weibull",)
    ),
    PartKey(
        "sigma", float, "A cross section measured at one LET.", r"sigma at let|<sigma>",
        _CROSS_SECTION, remarks=_PER_DEVICE, bounds="<", evidence=("partial",),
    ),
    PartKey(
        "sigma_let", float, "The LET of that measurement.", r"let of sigma|at let|measured let",
        _LET, evidence=("partial",), heading="LET of σ",
    ),
    PartKey(
        "null_let", float, "The LET of a run with no event.", r"(test|clean) let", _LET,
        bounds=">", evidence=("null",), heading="Clean LET",
    ),
    PartKey(
        "null_fluence", float, "The fluence of that run.", r"(test|clean) fluence",
        Unit("ions/cm²", "FLUENCE"), bounds=">", evidence=("null",), heading="Clean /cm²",
    ),
    PartKey(
        "bits", float, "The bits in flight, if cross sections are per bit.",
        r"number of bits|[kmg]i?bits?", Unit("", "BITS"),
        evidence=("runs", "weibull", "partial", "proton"), pixels=80,
    ),
    PartKey(
        "die_area_cm2", float, "The die's area, which caps σ.", r"die( area)?", Unit("cm²", "AREA"),
        evidence=("runs", "partial", "null", "proton", "technology"), on_any_board=True,
    ),
    PartKey(
        "exact", bool, "Take a full Weibull at its word, with no spread.", r"no spread",
        evidence=("weibull",), offered="request",
    ),
    PartKey(
        "dose_rating_krad", float, "The dose that it is rated for.",
        rf"(rated )?{_TOTAL_DOSE}( {_RATING}| level)?|(dose|radiation) {_RATING}|rated dose",
        Unit("krad", "DOSE"), remarks="tid", offered="list",
    ),
    _review(
        "damage_rating", str, "The displacement damage that it is rated for: 1e8MeV/g, or a "
        "fluence such as 2e10/cm2@50MeV.",
        rf"(rated )?(displacement damage( dose)?|ddd?|tnid|damage)( {_RATING}| level)?", pixels=130,
    ),
    _review(
        "material", str, "What the damage is done to: Si, or GaAs; else by its technology.",
        r"damage material|semiconductor", choices=get_args(Material),
    ),
    _review(
        "optoelectronic", bool, "Whether the rules for optoelectronics hold; else by its name.",
        r"(is )?opto(electronics?)?", pixels=116,
    ),
    _review(
        "required_margin", float, "The least rating over dose or damage; else the mission's.",
        r"(required|minimum|min) (dose |design )?(margin|rdm)", domain=AT_LEAST_ONE,
    ),
    _review(
        "shield", str, "All the aluminium around it, such as 5mm, in place of its assembly's or "
        "the mission's.", r"(own )?shield(ing)?( thickness)?", Unit("", "THICKNESS"),
        remarks="al|aluminium|aluminum",
    ),
    _review(
        "sectors", SectorTable, "A table of thicknesses and their weights, in place of a shield.",
        r"sectors? (table|file)", pixels=110,
    ),
    _review(
        "source", str, "The test report that its data come from.",
        r"data source|test report|report", pixels=150,
    ),
    PartKey(
        "depth_um", float, "A sensitive depth of its own.", r"(sensitive )?depth",
        Unit("µm", "DEPTH"), offered="request",
    ),
    PartKey(
        "destructive", bool, "Whether an event ends the part; else so for SEL, SEB and SEGR.",
        r"is destructive", offered="request", pixels=96,
    ),
    PartKey(
        "proton_mev", float, "The energy of a proton run.", r"proton (test |beam )?energy", _MEV,
        PROTON_TEST_ENERGY, offered="list", heading="Proton MeV",
    ),
    PartKey(
        "proton_fluence", float, "The fluence of that run, on one device.",
        r"proton (test|beam) fluence", Unit("protons/cm²", "FLUENCE"), offered="list",
        heading="Protons /cm²",
    ),
    PartKey(
        "proton_events", int, "The events in that run; else 0.", r"proton (event )?counts?",
        domain=COUNT, offered="list",
    ),
    PartKey(
        "proton_runs", RunTable, "A table of proton runs.", r"proton run (table|file)",
        offered="request", pixels=110,
    ),
    PartKey("bendel_a", float, "Of a measured Bendel curve.", r"proton a", _MEV, offered="request"),
    PartKey(
        "bendel_b", float, "Its second parameter; else 24.", r"proton b", _MEV, offered="request"
    ),
    PartKey(
        "proton_sigma_sat", float, "Of a measured proton Weibull.", f"proton {_SATURATED}",
        _CROSS_SECTION, NON_NEGATIVE, bounds="<", offered="request",
    ),
    PartKey(
        "proton_onset", float, "That Weibull's onset.", r"proton threshold", _MEV, NON_NEGATIVE,
        bounds=">", offered="request",
    ),
    PartKey("proton_width", float, "That Weibull's width.", r"proton w", _MEV, offered="request"),
    PartKey("proton_shape", float, "That Weibull's shape.", r"proton s", offered="request"),
    _protection(
        "assembly", str, "The board or box that it belongs to.", r"assembly name|subsystem",
        on_any_board=True, pixels=110,
    ),
    _protection(
        "duty", float, "The share of the time that it is powered; else 1.", r"duty cycle",
        _SHARE, DUTY, on_any_board=True,
    ),
    _protection(
        "standby", str, "Spares are hot, or cold: off until they are needed.", r"standby mode",
        choices=get_args(Standby), on_any_board=True,
    ),
    _protection(
        "coverage", float, "The share of events that a current limiter or a watchdog catches.",
        r"(limiter|watchdog) coverage", _SHARE, FRACTION, on_any_board=True,
    ),
    _protection(
        "recovery_s", float,
        "The outage after a caught event, or after a recoverable one if there is no coverage.",
        r"recovery time", _SECONDS, NON_NEGATIVE, on_any_board=True,
    ),
    _protection(
        "uncaught_recovery_s", float, "The outage after a recoverable event that is not caught.",
        r"uncaught recovery time", _SECONDS, NON_NEGATIVE, heading="Uncaught (s)",
    ),
    _protection(
        "ecc", str, "A memory's error correction: secded, bch, or tmr for a vote on each bit.",
        r"edac|error correction", choices=get_args(Scheme), heading="ECC",
    ),
    _protection(
        "word_bits", int, "The data bits in its words; else 64.", r"word (size|width|length)",
        Unit("", "BITS"), WORD_BITS,
    ),
    _protection(
        "corrects", int, "The wrong bits in a word that a stronger code mends.",
        r"corrected bits", domain=CORRECTED_BITS,
    ),
    _protection(
        "check_bits", int, "The bits that it adds to a word; else those of SEC-DED.",
        r"parity bits", domain=WORD_BITS,
    ),
    _protection(
        "scrub_hours", float, "The time between scrubs; else a memory is never scrubbed.",
        r"scrub(bing)? (period|interval|time)", Unit("h", "HOURS"), heading="Scrub (h)",
    ),
    _protection(
        "multi_bit_share", float,
        "The share of strikes that flip more bits of one word than are corrected; else 0.",
        r"mbu (share|fraction)", _SHARE, FRACTION,
    ),
    _protection(
        "tmr_domains", int, "The triplicated domains of an FPGA's design, each with its voters.",
        r"number of tmr domains", domain=between(1, 10**9, whole=True), heading="TMR domains",
    ),
    _protection(
        "essential_share", float, "The share of its bits that the design uses; else 1.",
        r"essential fraction", _SHARE, FRACTION,
    ),
    _protection(
        "unprotected_share", float, "The share of those that is not triplicated; else 0.",
        r"unprotected fraction", _SHARE, FRACTION, pixels=96,
    ),
    _protection(
        "vds_v", float, "For SEB and SEGR, the drain voltage that is applied, without its sign.",
        r"(applied|operating) vds", _VOLTS, NON_NEGATIVE, bounds="<", heading="Vds (V)",
    ),
    _protection(
        "safe_vds_v", float, "The highest one that passed a heavy-ion test.", r"vds safe",
        _VOLTS, bounds=">", heading="Safe Vds (V)",
    ),
)  # fmt: skip
PART_KEYS = {key.name: key for key in _KEYS}
# The arrays of a design, with their domains. A shield or sectors are there as their mean thickness.
CONTINUOUS = {key.name: key.domain for key in _KEYS if key.kind is float}
CONTINUOUS["shield_g_cm2"] = OWN_SHIELD
# A mission file gives these as its ``planned_tests``, so that they also reach the rows of a list.
PLANNED_RUN = ("planned_let", "planned_fluence")
CONTINUOUS |= dict.fromkeys(PLANNED_RUN, POSITIVE)
OF_A_REVIEW = tuple(key.name for key in _KEYS if key.offered == "review")
PROTECTION = tuple(key.name for key in _KEYS if key.offered == "protection")
RUN_TABLES = tuple(key.name for key in _KEYS if key.kind is RunTable)
FILES = (*RUN_TABLES, "sectors")
# The keys that make up a part's ``proton_curve``, in the order of its parameters.
PROTON_WEIBULL = tuple(f"proton_{name}" for name in WEIBULL)
BENDEL = ("bendel_a", "bendel_b")

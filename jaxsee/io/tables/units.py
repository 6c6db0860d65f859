"""The one grammar of units: which words are units, and which products of them a quantity takes.

Reports print the signs of the powers in every way, and a name such as ``let_mev_cm2_mg`` has none.
So only the size of each power is read, and the quantity gives it its sign.
"""

import collections
import dataclasses
import functools
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxsee.io.tables.tokens import Token
from jaxsee.units import ALUMINIUM_G_CM3, DAYS_PER_YEAR, FC_PER_UM_LET, MG_PER_G, SECONDS_PER_DAY

_SILICON_MG_CM3 = 2329.0
_SILICON_PC_PER_CM = 10 * FC_PER_UM_LET
_METRE = "met(er|re)s?"
# The kind, the spellings, the symbol, and the size in MeV, cm, mg, pC, s, sr, degrees, krad or V.
_UNITS = (
    ("energy", "ev", "eV", 1e-6),
    ("energy", "kev", "keV", 1e-3),
    ("energy", "mev", "MeV", 1.0),
    ("energy", "gev", "GeV", 1e3),
    ("length", f"nm|nano{_METRE}", "nm", 1e-7),
    ("length", f"um|microns?|micro{_METRE}", "µm", 1e-4),
    ("length", f"mm|milli{_METRE}", "mm", 0.1),
    ("length", f"cm|centi{_METRE}", "cm", 1.0),
    ("length", f"m|{_METRE}", "m", 100.0),
    ("length", f"km|kilo{_METRE}", "km", 1e5),
    ("length", "mils?", "mil", 2.54e-3),
    ("length", "inch(es)?", "inch", 2.54),
    ("length", "ft|feet|foot", "ft", 30.48),
    ("length", "kft", "kft", 30480.0),
    ("mass", "mg|milligrams?", "mg", 1.0),
    ("mass", "g|gm|grams?", "g", MG_PER_G),
    ("mass", "kg|kilograms?", "kg", 1e6),
    ("charge", "fc", "fC", 1e-3),
    ("charge", "pc", "pC", 1.0),
    ("voltage", "v|volts?", "V", 1.0),
    ("voltage", "kv|kilovolts?", "kV", 1e3),
    ("time", "us|usec|microseconds?", "µs", 1e-6),
    ("time", "ms|msec|milliseconds?", "ms", 1e-3),
    ("time", "s|secs?|seconds?", "s", 1.0),
    ("time", "mins?|minutes?", "min", 60.0),
    ("time", "h|hrs?|hours?", "h", 3600.0),
    ("time", "d|days?", "day", SECONDS_PER_DAY),
    ("time", "weeks?", "week", 7 * SECONDS_PER_DAY),
    ("time", "y|yrs?|years?", "year", DAYS_PER_YEAR * SECONDS_PER_DAY),
    ("solid angle", "sr|str|ster|sterad(ians?)?", "sr", 1 / (4 * math.pi)),
    ("angle", "o|degs?|degrees?", "degrees", 1.0),
    ("angle", "rad|radians?", "radians", math.degrees(1)),
    ("dose", "rads?(si)?", "rad", 1e-3),
    ("dose", "(k|kilo)rads?(si)?", "krad", 1.0),
    ("dose", "(m|mega)rads?(si)?", "Mrad", 1e3),
    ("dose", "gy|grays?", "Gy", 0.1),
    ("dose", "kgy", "kGy", 100.0),
    ("silicon", "si|silicon", "", 1.0),
    ("per cent", "%|pct", "%", 0.01),
    ("latitude", "n|north", "north", 1.0),
    ("latitude", "s|south", "south", -1.0),
    ("longitude", "e|east", "east", 1.0),
    ("longitude", "w|west", "west", -1.0),
    ("nucleon", "n|u|amu|nuc|nucl|nucleons?", "nucleon", 1.0),
    ("device", "devices?|dev|chip|die|dut|part|component", "device", 1.0),
    ("particle", "ions?|particles?|parts?|p|protons?|n|neutrons?|nuclei|#|counts?|no", "", 1.0),
)
_MEMORY = re.compile(r"(?P<prefix>k|kilo|m|mega|g|giga)?i?(?P<base>b|bits?|bytes?)", re.IGNORECASE)


class Atom(NamedTuple):
    kind: str
    symbol: str
    size: float
    power: int = 1


class Form(NamedTuple):
    """The power of each kind of unit, and the size of jaxsee's unit in those."""

    powers: Mapping[str, int]
    size: float = 1.0


@dataclasses.dataclass(frozen=True, eq=False)
class Measure:
    """The units that a quantity can have. ``default`` names jaxsee's own.

    A kind in ``optional`` may be left out. A differential quantity is ``per`` another.
    ``scale_sign`` is the sign that the power of ten in a heading has if it names the unit.
    """

    default: str = ""
    forms: tuple[Form, ...] = ()
    optional: Mapping[str, int] = dataclasses.field(default_factory=dict)
    per: tuple["Measure", ...] = ()
    scale_sign: int = 0

    @functools.cached_property
    def kinds(self) -> set[str]:
        own = {kind for form in self.forms for kind in form.powers} | set(self.optional)
        return own.union(*(other.kinds for other in self.per))


class Unit(NamedTuple):
    """A printed number times ``factor`` is in jaxsee's unit. ``stated`` is false for a default."""

    size: float = 1.0
    name: str = ""
    kinds: frozenset[str] = frozenset()
    stated: bool = False
    scale: float = 1.0
    per: "tuple[Measure, Unit] | None" = None

    @property
    def factor(self) -> float:
        return self.size * self.scale


_PER_AREA = (Form({"length": -2}),)
NUMBER = Measure()
COUNT = Measure(scale_sign=1)
LET = Measure(
    "MeV·cm²/mg",
    (
        Form({"energy": 1, "length": 2, "mass": -1}),
        Form({"energy": 1, "length": -1}, _SILICON_MG_CM3),
        Form({"charge": 1, "length": -1}, _SILICON_PC_PER_CM),
        # What is left of the usual unit when its square, or its area, is lost in print.
        Form({"energy": 1, "length": 1, "mass": -1}),
        Form({"energy": 1, "mass": -1}),
    ),
)
ENERGY = Measure("MeV", (Form({"energy": 1}),), {"nucleon": -1})
AREA = Measure("cm²", (Form({"length": 2}),))
CROSS_SECTION = Measure("cm²", AREA.forms, {"bit": -1, "device": -1, "particle": 0}, scale_sign=-1)
FLUENCE = Measure("per cm²", _PER_AREA, {"particle": 0}, scale_sign=1)
BEAM_FLUX = Measure("per cm²", _PER_AREA, {"time": -1, "particle": 0}, scale_sign=1)
SPECTRAL_FLUX = Measure(
    "per cm²", _PER_AREA, {"time": -1, "solid angle": -1, "particle": 0}, (LET, ENERGY)
)
SECONDS = Measure("s", (Form({"time": 1}),))
HOURS = Measure("h", (Form({"time": 1}, 3600.0),))
ANGLE = Measure("degrees", (Form({"angle": 1}),))
LATITUDE = Measure("degrees north", ANGLE.forms, {"latitude": 1})
LONGITUDE = Measure("degrees east", ANGLE.forms, {"longitude": 1})
HEIGHT = Measure("m", (Form({"length": 1}, 100.0),))
DEPTH = Measure("µm", (Form({"length": 1}, 1e-4),))
THICKNESS = Measure(
    "g/cm²", (Form({"mass": 1, "length": -2}, MG_PER_G), Form({"length": 1}, 1 / ALUMINIUM_G_CM3))
)
DOSE = Measure("krad", (Form({"dose": 1}),), {"silicon": 0})
BITS = Measure("bits", (Form({"bit": 1}),), scale_sign=1)
VOLTAGE = Measure("V", (Form({"voltage": 1}),))
FRACTION = Measure(optional={"per cent": 1})
SHARE = Measure(optional={"per cent": 1, "solid angle": 1})


def or_per_cent(measure: Measure) -> Measure:
    """For the uncertainty of a quantity, which may be absolute or relative."""
    return dataclasses.replace(measure, default="", forms=(*measure.forms, Form({"per cent": 1})))


def _memory_atom(token: Token, in_capitals: bool) -> Atom | None:
    """Prefixes count in powers of 1024, as they do for the size of a memory chip."""
    if not (match := _MEMORY.fullmatch(token.text[: len(token.word)])):
        return None
    prefix, base = match["prefix"] or "", match["base"]
    case_is_lost = in_capitals if base == "B" else prefix in ("m", "g")
    if len(base) == 1 and (case_is_lost or not (prefix or token.per)):
        return None
    in_bytes = base == "B" or base.lower().startswith("by")
    step = " kmg".index(prefix[:1].lower() or " ")
    symbol = f"{' kMG'[step].strip()}{'byte' if in_bytes else 'bit'}"
    return Atom("bit", symbol, 1024.0**step * (8 if in_bytes else 1))


@functools.lru_cache(maxsize=4096)
def _readings(word: str) -> tuple[Atom, ...]:
    return tuple(
        Atom(kind, symbol, size)
        for kind, spellings, symbol, size in _UNITS
        if re.fullmatch(spellings, word)
    )


def atoms_of(token: Token, in_capitals: bool = False) -> list[Atom]:
    """Every unit that the token can stand for. In text that is all capitals, MB is unclear."""
    power = 1 if token.digits is None else abs(token.digits)
    found = filter(None, (*_readings(token.word), _memory_atom(token, in_capitals)))
    return [atom._replace(power=power) for atom in found] if 1 <= power <= 3 else []


def _name(atoms: Sequence[Atom], powers: Mapping[str, int]) -> str:
    def spelled(atom: Atom) -> str:
        return atom.symbol + {2: "²", 3: "³"}.get(atom.power, "")

    above = "·".join(spelled(atom) for atom in atoms if powers[atom.kind] > 0)
    return above + "".join(f"/{spelled(atom)}" for atom in atoms if powers[atom.kind] < 0)


def _plain_unit(atoms: Sequence[Atom], measure: Measure) -> Unit | None:
    totals: dict[str, int] = collections.defaultdict(int)
    for atom in atoms:
        totals[atom.kind] += atom.power
    for form in (*measure.forms, Form({})):
        powers = {kind: power for kind, power in measure.optional.items() if kind in totals}
        powers |= form.powers
        if totals.keys() == powers.keys() and all(
            power == 0 or totals[kind] == abs(power) for kind, power in powers.items()
        ):
            signs = {kind: (power > 0) - (power < 0) for kind, power in powers.items()}
            size = math.prod(atom.size ** (atom.power * signs[atom.kind]) for atom in atoms)
            return Unit(
                size / form.size, _name(atoms, powers), frozenset(totals), bool(form.powers)
            )
    return None


def _unit_once(atoms: Sequence[Atom], measure: Measure) -> Unit | None:
    starts = [i for i, atom in enumerate(atoms) if atom.kind in ("energy", "charge", "mass")]
    if not (measure.per and starts):
        return _plain_unit(atoms, measure)
    # The cm² of "per MeV·cm²/mg" is not the area that a flux falls on.
    start = starts[0]
    for stop in range(len(atoms), start, -1):
        own = _plain_unit([*atoms[:start], *atoms[stop:]], measure)
        for other in measure.per:
            if own is not None and (inner := _plain_unit(atoms[start:stop], other)):
                return own._replace(per=(other, inner))
    return None


def unit_from(atoms: Sequence[Atom], measure: Measure) -> Unit | None:
    """The measure's unit that these make. It may be there twice, as in ``altitude_m (m)``."""
    if any(atom.kind == "bit" and atom.size > 1 for atom in atoms):
        # In "Bits (Mb)" the second says what the first is counted in.
        atoms = [atom for atom in atoms if atom.symbol != "bit"]
    sized = [atom for atom in atoms if atom.kind != "particle"]
    first, second = sized[: len(sized) // 2], sized[len(sized) // 2 :]
    return _unit_once(atoms, measure) or (
        _unit_once(first, measure) if first and first == second else None
    )


def why_not_a_unit(token: Token) -> str:
    either = token.word in ("kb", "mb", "gb") and not atoms_of(token, in_capitals=True)
    return f"{token.text!r} {'could be bits or bytes' if either else 'is not understood'}"

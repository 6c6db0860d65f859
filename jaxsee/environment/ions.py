"""Ions by name, and the beams that two facilities offer."""

import csv
import functools
import re
import unicodedata
from importlib import resources
from typing import NamedTuple

from jaxsee._core.domains import check_choice
from jaxsee.environment import tables
from jaxsee.errors import JaxseeError

_SYMBOLS = (
    "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se "
    "Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy "
    "Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U"
)
_NAMES = (
    "hydrogen:H proton:H helium:He alpha:He lithium:Li boron:B carbon:C nitrogen:N oxygen:O "
    "fluorine:F neon:Ne aluminium:Al aluminum:Al silicon:Si chlorine:Cl argon:Ar titanium:Ti "
    "vanadium:V chromium:Cr iron:Fe nickel:Ni copper:Cu bromine:Br krypton:Kr rhodium:Rh silver:Ag "
    "iodine:I xenon:Xe gold:Au lead:Pb bismuth:Bi uranium:U"
)
SYMBOLS = tuple(_SYMBOLS.split())
NAMES = dict(pair.split(":") for pair in _NAMES.split())
_BY_WORD = {symbol.lower(): symbol for symbol in SYMBOLS} | NAMES
# A charge, as in 129Xe35+ or Xe-129 +35, changes nothing once the ion is in matter.
_CHARGE = re.compile(r"\s*\^?(\+\d{1,2}|(?<!\d)\d{1,2}\+|\+)$")
_NUCLIDE = re.compile(r"\^?(\d{1,3})?[- ]?([a-z]+)[- ]?(\d{1,3})?")


class Ion(NamedTuple):
    """``mass_known`` is false where the name had no mass number, and the element's stands in."""

    symbol: str
    mass: int
    mass_known: bool = True

    @property
    def z(self) -> int:
        return SYMBOLS.index(self.symbol) + 1

    def __str__(self) -> str:
        return f"{self.symbol}-{self.mass}"


def ion_named(name: str) -> Ion:
    """From ``Xe-129``, ``129Xe``, ``Xe`` or ``xenon``. A small p is a proton."""
    plain = _CHARGE.sub("", unicodedata.normalize("NFKC", name).strip())
    found = _NUCLIDE.fullmatch("h" if plain == "p" else plain.lower())
    if not found or found[2] not in _BY_WORD or (found[1] and found[3]):
        raise JaxseeError(
            f"{name[:40]!r} is not the name of an ion, such as Xe-129.", code="unknown-choice"
        )
    symbol = _BY_WORD[found[2]]
    usual = round(tables.mass_numbers()[SYMBOLS.index(symbol)])
    if not (number := found[1] or found[3]):
        return Ion(symbol, usual, mass_known=symbol == "H")
    if int(number) == 0 or abs(int(number) - usual) > 2 + usual / 8:
        raise JaxseeError(
            f"{name!r}: {symbol} has mass numbers near {usual}, not {number}.", code="bad-value"
        )
    return Ion(symbol, int(number))


class ListedBeam(NamedTuple):
    """As its facility lists it, in vacuum. An inferred mass number may be off by 2."""

    ion: Ion
    energy_mev: float
    let: float
    range_um: float
    mass_inferred: bool

    @property
    def surface_let(self) -> float | None:
        """That of helium is listed to one digit, which the stopping tables improve on."""
        return self.let if self.ion.z > 2 else None


class Cocktail(NamedTuple):
    name: str
    beams: tuple[ListedBeam, ...]

    def beam_of(self, ion: Ion) -> ListedBeam:
        for beam in self.beams:
            slack = 2 if beam.mass_inferred else 0
            same_mass = not ion.mass_known or abs(beam.ion.mass - ion.mass) <= slack
            if beam.ion.symbol == ion.symbol and same_mass:
                return beam._replace(ion=ion) if ion.mass_known else beam
        offered = ", ".join(str(beam.ion) for beam in self.beams)
        raise JaxseeError(
            f"{self.name} has no {ion if ion.mass_known else ion.symbol}. It has {offered}.",
            code="unknown-choice",
        )


@functools.cache
def cocktails() -> dict[str, Cocktail]:
    """By facility and MeV per nucleon, as in ``lbnl-16``."""
    text = resources.files(tables).joinpath("beam_cocktails.csv").read_text("utf-8")
    beams: dict[str, list[ListedBeam]] = {}
    for facility, energy, symbol, mass, inferred, *numbers in csv.reader(text.splitlines()[1:]):
        total, let, range_um = map(float, numbers)
        beam = ListedBeam(Ion(symbol, int(mass)), total, let, range_um, inferred == "1")
        beams.setdefault(f"{facility.lower()}-{energy}", []).append(beam)
    return {name: Cocktail(name, tuple(listed)) for name, listed in beams.items()}


def cocktail_named(name: str) -> Cocktail:
    """Also from ``LBNL 88-Inch 16 MeV/u``. Texas A&M calls its 24.8 MeV/u beams 25."""
    plain = re.sub(r"88[- ]?inch|k500|a?mev(/\w+)?", " ", name.lower())
    plain = re.sub(r"texas a ?& ?m", "tamu", plain)
    key = "-".join(re.findall(r"[^\W\d_]+|[\d.]+", plain)).replace("tamu-25", "tamu-24.8")
    return cocktails()[check_choice("cocktail", key if key in cocktails() else name, cocktails())]

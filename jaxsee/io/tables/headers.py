"""What a column's heading says: its role, and its unit."""

import dataclasses
import re
from collections.abc import Sequence

from jaxsee.errors import JaxseeError
from jaxsee.io.tables.numbers import plain
from jaxsee.notes import Remedy

# A pattern on a heading's words, the factor to jaxsee's unit, and the unit's name.
Units = Sequence[tuple[str, float, str]]

_SILICON_MEV_PER_UM = 0.2329
_PC_PER_UM = 0.01037
LET_UNITS: Units = (
    (r"\bpc (per )?um", 1 / _PC_PER_UM, "pC/µm"),
    (r"\bfc (per )?um", 1e-3 / _PC_PER_UM, "fC/µm"),
    (r"\bkev (per )?um", 1e-3 / _SILICON_MEV_PER_UM, "keV/µm in silicon"),
    (r"\bmev (per )?um", 1 / _SILICON_MEV_PER_UM, "MeV/µm in silicon"),
    (r"kev.*mg", 1e-3, "keV·cm²/mg"),
    (r"mg", 1.0, "MeV·cm²/mg"),
    (r"gev.*(?<![a-z])g\b", 1.0, "GeV·cm²/g"),
    (r"(?<![a-z])g(ram)?\b", 1e-3, "MeV·cm²/g"),
)
ENERGY_UNITS: Units = ((r"\bkev", 1e-3, "keV"), (r"\bgev", 1e3, "GeV"), (r"\bmev", 1.0, "MeV"))
AREA_UNITS: Units = (
    (r"cm2|sq cm", 1.0, "cm²"),
    (r"um2|sq um|micron", 1e-8, "µm²"),
    (r"mm2", 1e-2, "mm²"),
    (r"nm2", 1e-14, "nm²"),
    (r"\bm2", 1e4, "m²"),
)
PER_AREA_UNITS: Units = tuple(
    (pattern, 1 / size, f"per {name}") for pattern, size, name in AREA_UNITS
)
SECONDS: Units = (
    (r"\bms\b", 1e-3, "ms"),
    (r"(?<![a-z])(s|secs?|seconds?)\b", 1.0, "s"),
    (r"\bmin(s|utes?)?\b", 60.0, "min"),
    (r"\b(h|hrs?|hours?)\b", 3600.0, "h"),
    (r"\b(d|days?)\b", 86400.0, "day"),
    (r"\b(y|yrs?|years?)\b", 86400 * 365.25, "year"),
)
ANGLE_UNITS: Units = ((r"\brad", 57.29577951308232, "radians"), (r"deg|°|\bo\b", 1.0, "degrees"))
UNIT_WORDS = re.compile(
    r"ev\b|m2|\bmg\b|deg|°|%|\b(s|sec|min|h|um|mm|mils?|km|ft|m|counts?|bits?)\b"
)
_QUALIFIERS = re.compile(
    r"\b(si|silicon|eff\w*|avg|average|mean|total|surface|dut|die|per|\w|\d+)\b"
)
_MULTIPLIER = re.compile(r"(?<![\w.])(?:[x×*] ?)?(?:1?e ?|10 ?\^ ?)([-+]?\d{1,2})\b")


@dataclasses.dataclass(frozen=True)
class Role:
    """What a column can stand for. With no unit in its heading, ``default`` is assumed."""

    name: str
    pattern: str
    units: Units = ()
    default: str = ""
    numeric: bool = True


def words(heading: str) -> str:
    """``LET_eff [MeV·cm²/mg]`` as ``let eff mev cm2 mg``."""
    text = plain(heading[:300]).replace("μ", "u").replace("σ", " sigma ").replace("θ", " theta ")
    text = re.sub(r"m ?(?:\^|\*\*)?[({]?-?2", "m2 ", text)
    return " ".join(re.sub(r"[^\w%°]|_", " ", text).split())


def bare_words(heading: str) -> str:
    """The words outside any brackets, with those of CamelCase apart."""
    outside = re.sub(r"[(\[][^)\]]*[)\]]", " ", heading[:300])
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", outside))


def role_of(heading: str, roles: Sequence[Role]) -> Role | None:
    for text in (bare_words(heading), words(heading)):
        for role in roles:
            if re.search(role.pattern, text):
                return role
    return None


def find_unit(text: str, units: Units) -> tuple[float, str] | None:
    found = ((factor, name) for pattern, factor, name in units if re.search(pattern, words(text)))
    return next(found, None)


def unit_of(heading: str, role: Role, forced: str | None) -> tuple[float, str | None]:
    """The factor to jaxsee's unit, and the unit's name if the heading gives one."""
    text = heading if forced is None else forced
    power = _MULTIPLIER.search(plain(text).replace("_", " ")) if role.numeric else None
    factor, name = find_unit(text, role.units) or (1.0, None)
    stated = text if forced is not None else " ".join(re.findall(r"[(\[]([^)\]]*)", text))
    unread = _QUALIFIERS.sub("", words(_MULTIPLIER.sub("", plain(stated)))).strip()
    if role.units and name is None and (unread or (forced is not None and not power)):
        known = ", ".join(name for *_, name in role.units)
        raise JaxseeError(
            f"the unit {stated!r} of column {heading!r} is not one of {known}. Say which it is "
            "with ",
            Remedy("units", {role.name: None}),
            ".",
            code="unit-unclear",
        )
    if power:
        return factor * 10.0 ** int(power[1]), f"1e{int(power[1])} {name or role.default}".strip()
    return factor, name

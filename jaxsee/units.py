"""Unit factors, and quantities written as text with their unit."""

import math
import re

from jaxsee._core.domains import told_from
from jaxsee.errors import JaxseeError

DAYS_PER_YEAR = 365.25
HOURS_PER_DAY = 24.0
SECONDS_PER_DAY = 86400.0
FIT_HOURS = 1e9
CM2_PER_UM2 = 1e-8
MG_PER_G = 1000.0
# 1 MeV is 1.602e-13 J, and 1 rad is 1e-5 J/g.
RAD_PER_MEV_G = 1.602177e-8
# (m² s sr)⁻¹ to omnidirectional cm⁻² day⁻¹.
PER_M2_S_SR = 4 * math.pi * 1e-4 * SECONDS_PER_DAY
ALUMINIUM_G_CM3 = 2.699
G_CM2_PER_MM = ALUMINIUM_G_CM3 / 10
# The charge that a LET of 1 leaves. Silicon weighs 2.33 g/cm³, and a pair takes 3.6 eV.
FC_PER_UM_LET = 10.37
# A lithography field is 26 × 33 mm.
LARGEST_DIE_CM2 = 10.0
# Few dies are larger, and no effect takes in the whole of one.
LARGE_DIE_CM2 = 1.0
# Uranium at its Bragg peak in silicon has 110 to 120 MeV·cm²/mg, by the table that is used.
HIGHEST_ION_LET = 120.0

_G_CM2 = {
    "g/cm2": 1.0,
    "mm": G_CM2_PER_MM,
    "cm": ALUMINIUM_G_CM3,
    "mil": ALUMINIUM_G_CM3 * 2.54e-3,
    "mils": ALUMINIUM_G_CM3 * 2.54e-3,
}
_RAD = {"rad": 1.0, "krad": 1e3, "Mrad": 1e6, "Gy": 100.0, "kGy": 1e5}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_BINARY_PREFIXES = {"": 0, "k": 10, "m": 20, "g": 30, "t": 40}


def split_quantity(text: str, name: str, example: str) -> tuple[float, str]:
    """Split ``"2.5 mm"`` into its number and its unit."""
    match = _QUANTITY.fullmatch(text)
    if not match or not math.isfinite(float(match[1])):
        raise JaxseeError(
            f"{name} {text!r} is not a number with a unit, such as {example}.", code="bad-value"
        )
    if re.match(r",\d", match[2]):
        complaint = "has a comma. Write decimals with a point, and thousands with no mark."
        raise JaxseeError(f"{name} {text!r} {complaint}", code="bad-value")
    return float(match[1]), match[2]


def shield_g_cm2(text: str) -> float:
    """Areal density of an aluminium shield written as ``2mm``, ``100mil`` or ``1g/cm2``."""
    value, unit = split_quantity(text, "shield", "2mm, 100mil or 1g/cm2")
    unit = re.sub(r"[\s^]|al$", "", unit.lower().replace("²", "2"))
    if unit not in _G_CM2:
        raise JaxseeError(
            f"shield {text!r} needs one of the units mm, cm, mil or g/cm2.", code="unit-unclear"
        )
    if value < 0:
        raise JaxseeError(
            f"shield {text!r} is negative; give a thickness of 0 or more.", code="bad-value"
        )
    return value * _G_CM2[unit]


def describe_shield(g_cm2: float, *limits: float) -> str:
    shown = told_from(g_cm2, *limits, digits=4)
    return f"{shown} g/cm² ({g_cm2 / G_CM2_PER_MM:.3g} mm of aluminium)"


def dose_rad(text: str) -> float:
    """A dose written as ``10krad``, ``10 krad(Si)`` or ``100Gy``."""
    value, unit = split_quantity(text, "dose", "10krad")
    unit = re.sub(r"(?i)\s*(\(si\)|si)$", "", unit).removesuffix("s")
    # In lower case, mrad would be a thousandth.
    known = {name.lower(): size for name, size in _RAD.items() if name != "Mrad"}
    if (size := _RAD.get(unit) or known.get(unit.lower())) is None:
        raise JaxseeError(
            f"dose {text!r} needs one of the units {', '.join(_RAD)}.", code="unit-unclear"
        )
    return value * size


def memory_bits(text: str) -> tuple[float, str]:
    """The bits in ``512MiB`` or ``16Mbit``, and a sentence on how the unit was read."""
    value, unit = split_quantity(text, "size", "512MiB or 16Mbit")
    match = re.fullmatch(r"([kmgt]?)(i?)(bits?|bytes?|b)", unit, re.IGNORECASE)
    if not match:
        raise JaxseeError(
            f"size {text!r} needs a unit such as MiB, GiB, Mbit or bit.", code="unit-unclear"
        )
    prefix, binary, base = match.groups()
    if base == "b":
        raise JaxseeError(
            f"size {text!r} could be bits or bytes; write {prefix.upper()}bit or "
            f"{prefix.upper()}{'i' if prefix else ''}B.",
            code="unit-unclear",
        )
    if value <= 0:
        raise JaxseeError(f"size {text!r} must be above 0.", code="bad-value")
    in_bits = base.lower().startswith("bit")
    power = _BINARY_PREFIXES[prefix.lower()]
    bits = value * 2.0**power * (1 if in_bits else 8)
    note = f"{text.strip()} is {bits:,.0f} bits"
    if prefix and not binary:
        read_as = f"2^{power} bits" if in_bits else f"{prefix.upper()}iB (2^{power} bytes)"
        note += f": {unit} is read as {read_as}"
    return bits, note + "."

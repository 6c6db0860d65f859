"""The keys of a part or an assembly on its shield, and on the dose and damage that it can take."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from jaxsee._core.checks import check_type
from jaxsee._core.domains import Material
from jaxsee.environment.depth_curves import check_depths
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError, renaming
from jaxsee.units import shield_g_cm2

if TYPE_CHECKING:
    from jaxsee.system.parts import Part

_OPTOELECTRONIC = re.compile(
    r"opto|photo(diode|transistor|detector|coupler|cell|voltaic)|image ?sensor|imager|laser"
    r"|solar cell|(?<![a-z])(ccd|led|vcsel)s?(?![a-z]| driver)",
    re.IGNORECASE,
)


def checked_shield(shield: str | None, sectors: SectorShield | None) -> float | SectorShield | None:
    """In g/cm² or by sector; None if neither is given."""
    with renaming(field="shield" if sectors is None else "sectors"):
        check_type("shield", shield, str | None, "a thickness with its unit, such as '2mm'")
        check_type("sectors", sectors, SectorShield | None, "a SectorShield")
        if sectors is not None and shield is not None:
            raise JaxseeError("give only one of shield and sectors.", code="conflict")
        if sectors is not None:
            check_depths(np.asarray(sectors.g_cm2)[np.asarray(sectors.weights) > 0])
            return sectors
        if shield is None:
            return None
        check_depths(g_cm2 := shield_g_cm2(shield))
        return g_cm2


def names_optoelectronics(text: str | None) -> bool:
    return bool(_OPTOELECTRONIC.search(text or ""))


def is_optoelectronic(part: "Part") -> bool:
    """By its key, or else by the words of its name and its technology."""
    if part.optoelectronic is not None:
        return part.optoelectronic
    return names_optoelectronics(part.name) or names_optoelectronics(part.technology)


def material_of(part: "Part") -> Material:
    is_gaas = "gaas" in f"{part.technology} {part.damage_rating}".lower()
    return "GaAs" if part.material == "GaAs" or (is_gaas and not part.material) else "Si"


def materials_of(parts: Iterable["Part"]) -> list[Material]:
    """Silicon, and GaAs if any of them is of that."""
    return ["Si", "GaAs"] if "GaAs" in map(material_of, parts) else ["Si"]

"""A board or a box that flies as a whole, and how the parts of a mission belong to those."""

import dataclasses
import difflib
from collections.abc import Iterator, Sequence
from typing import get_args

from jaxsee._core.checks import check_fields
from jaxsee._core.domains import DEVICES, DUTY, Standby, check_choice, nearest
from jaxsee._core.part_keys import PART_KEYS, PROTON_RUN
from jaxsee.environment.shielded import mean_g_cm2
from jaxsee.environment.transport import SectorShield
from jaxsee.errors import JaxseeError, naming
from jaxsee.notes import Note, warning
from jaxsee.system.parts import Part, proton_run_faults
from jaxsee.system.tolerance_keys import checked_shield

# The work for an assembly grows with the square of its spares.
MOST_SPARES = 15


@dataclasses.dataclass(frozen=True)
class Assembly:
    """A board or a box of which several copies may fly. A ``Part`` names it as its ``assembly``.

    One copy fails when any of its parts has too few copies left. An assembly that parts name and
    that the mission does not list flies once.

    Args:
        name: The name by which its parts know it.
        quantity: How many copies fly. The quantity of a part is that in one of them.
        needed: How many of them must work; else all.
        standby: ``hot`` spares are powered. A ``cold`` one has no events until it is needed.
        duty: The share of the time that it is powered. It multiplies the duty of each part.
        proton_mev: The energy of a proton run on one whole copy, in MeV.
        proton_fluence: The fluence that every part of it got in that run, in protons per cm².
        proton_events: The events in that run; else none. Those that no part accounts for get a row
            of their own, as latch-ups if any of its parts has a destructive effect.
        shield: All the aluminium around it, such as ``5mm``, in place of the mission's.
        sectors: The same by direction.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("iss", shield_g_cm2=1.0)
        >>> chip = see.Part("MCU", "SEL", technology="bulk CMOS", assembly="Computer")
        >>> pair = see.Assembly("Computer", quantity=2, needed=1, standby="cold")
        >>> see.Mission([chip], space, years=2, assemblies=[pair]).assemblies[0].standby
        'cold'
    """

    name: str
    quantity: int = 1
    needed: int | None = None
    standby: Standby = "hot"
    duty: float = 1.0
    proton_mev: float | None = None
    proton_fluence: float | None = None
    proton_events: int | None = None
    shield: str | None = None
    sectors: SectorShield | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise JaxseeError("every assembly needs a name.", code="missing", field="assemblies")
        with naming(f"assembly {self.name!r}"):
            check_fields(self, duty=DUTY, **{key: PART_KEYS[key].domain for key in PROTON_RUN})
            given = {key for key in PROTON_RUN if getattr(self, key) is not None}
            for _, code, text in proton_run_faults(given):
                raise JaxseeError(text, code=code)
            checked_shield(self.shield, self.sectors)
            check_choice("standby", self.standby, get_args(Standby))
            quantity = int(DEVICES.check("quantity", self.quantity))
            needed = quantity if self.needed is None else int(DEVICES.check("needed", self.needed))
            if needed > quantity:
                text = f"needed ({needed}) is more than quantity ({quantity})."
                raise JaxseeError(text, code="conflict")
            if quantity - needed > MOST_SPARES:
                text = f"it has {quantity - needed:,} spares, and the limit is {MOST_SPARES}."
                raise JaxseeError(text, code="too-large")
        events = self.proton_events and int(self.proton_events)
        vars(self).update(quantity=quantity, needed=needed, proton_events=events)

    @property
    def _has_spares(self) -> bool:
        return self.needed != self.quantity

    @property
    def _shield(self) -> float | SectorShield | None:
        return checked_shield(self.shield, self.sectors)

    def _numbers(self) -> dict[str, float]:
        """The keys of its design that it gives."""
        keys = "duty", *PROTON_RUN[:2]
        own = {} if self._shield is None else {"shield_g_cm2": mean_g_cm2(self._shield)}
        return own | {key: value for key in keys if (value := getattr(self, key)) is not None}


# For a part that belongs to none.
NO_ASSEMBLY = Assembly("none")


def by_name(listed: Sequence[Assembly], parts: Sequence[Part]) -> dict[str, Assembly]:
    """The assemblies that are listed, and then those that are only named."""
    found = {one.name: one for one in listed}
    named = dict.fromkeys(part.assembly for part in parts if part.assembly is not None)
    return found | {name: Assembly(name) for name in named if name not in found}


def check_assemblies(listed: Sequence[Assembly], parts: Sequence[Part]) -> None:
    named, seen = {part.assembly for part in parts if part.assembly is not None}, set()
    for one in listed:
        if one.name in seen:
            raise JaxseeError(f"assembly {one.name!r} is listed twice.", code="conflict")
        seen.add(one.name)
        if one.name not in named:
            hint = nearest(one.name, sorted(named)) if named else ""
            text = f"no part has the assembly {one.name!r}. {hint}".strip()
            raise JaxseeError(text, code="conflict")
    cold = {one.name for one in listed if one.standby == "cold" and one._has_spares}
    for part in parts:
        if part.assembly in cold and part.destructive and part._has_spares:
            raise JaxseeError(
                f"assembly {part.assembly!r} has cold spares, and its part {part.name!r} has "
                "spares of its own, so a copy has no constant rate of failure. Give the assembly "
                'standby = "hot", or leave out the part\'s needed; both err on the safe side.',
                code="unsupported",
            )


def assembly_warnings(listed: Sequence[Assembly], parts: Sequence[Part]) -> Iterator[Note]:
    names = {one.name.casefold(): one.name for one in listed}
    for name in list(by_name(listed, parts))[len(listed) :]:
        if close := difflib.get_close_matches(name.casefold(), names, n=1, cutoff=0.8):
            text = f"The assembly {name!r} is not listed, so it flies once."
            yield warning("assembly-not-listed", f"{text} Did you mean {names[close[0]]!r}?")
    for one in listed:
        if one.standby == "cold" and not one._has_spares:
            text = f"{one.name}: standby has no effect without a spare. Say how many are needed."
            yield warning("no-effect", text)

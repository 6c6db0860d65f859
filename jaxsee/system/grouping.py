"""Which rows of a mission share their copies, and so must be computed together."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

from jaxsee.system.assemblies import NO_ASSEMBLY, Assembly
from jaxsee.system.mission import Mission
from jaxsee.system.parts import Part


class Member(NamedTuple):
    """A row, with its ``place`` in the mission and that of its device's first row in its unit.

    Hot spares mask the outages of a copy, if the length of each is known.
    """

    place: int
    part: Part
    assembly: Assembly
    first_of_device: int
    device_masks: bool
    assembly_masks: bool


# The rows of one device, or of one assembly that has spares.
Unit = list[Member]


def needs_kernel(part: Part) -> bool:
    """The others have one curve, or a width and a shape from the prior's few pairs."""
    return part.category == "runs" or (part.category != "weibull" and part.width is not None)


def masks(whole: Part | Assembly, rows: Sequence[Part]) -> bool:
    """Whether its spares hide outages of these rows."""
    has_hot_spares = whole._has_spares and whole.standby != "cold"
    is_timed = not any(part._missing_time for part in rows)
    has_a_time = any((part.recovery_s, part.uncaught_recovery_s) != (None, None) for part in rows)
    return has_hot_spares and is_timed and has_a_time


def _devices(parts: Sequence[Part]) -> list[tuple[list[int], bool]]:
    """The places of the rows of each device, and whether its spares mask their outages.

    A fixed order makes even the rounding of the sums independent of the list's order.
    """
    copies = collections.defaultdict(list)
    for place in sorted(range(len(parts)), key=lambda place: parts[place].effect):
        copies[parts[place].name, parts[place].quantity, parts[place].needed].append(place)
    found = []
    for places in copies.values():
        if masks(parts[places[0]], [parts[place] for place in places]):
            found.append((places, True))
            continue
        found += [([place], False) for place in places if not parts[place].destructive]
        if fatal := [place for place in places if parts[place].destructive]:
            found.append((fatal, False))

    def order(device: tuple[list[int], bool]) -> tuple[bool, str, str]:
        part = parts[device[0][0]]
        return not part.destructive, part.name, part.effect

    return sorted(found, key=order)


def units_of(mission: Mission) -> list[Unit]:
    parts, listed = mission.parts, {one.name: one for one in mission.assemblies}
    within = collections.defaultdict(list)
    for part in parts:
        within[part.assembly].append(part)
    masking = {name for name, one in listed.items() if masks(one, within[name])}
    units: dict[str | int, Unit] = collections.defaultdict(list)
    for places, device_masks in _devices(parts):
        name = parts[places[0]].assembly
        assembly = listed.get(name or "", NO_ASSEMBLY)
        unit = units[assembly.name if assembly._has_spares else places[0]]
        shared = assembly, len(unit), device_masks, name in masking
        unit += [Member(place, parts[place], *shared) for place in places]
    return list(units.values())


def packed(units: Sequence[Unit], size: int, slots: int) -> list[list[tuple[Member, int]]]:
    """Groups of whole units: each row, with the row of the group at which its unit starts.

    A group has up to ``size`` rows, and ``slots`` that need the kernel, or else a single unit.
    """
    groups: list[list[tuple[Member, int]]] = [[]]
    kernel_rows = 0
    for unit in units:
        own_kernel_rows = sum(needs_kernel(member.part) for member in unit)
        kernel_rows += own_kernel_rows
        if groups[-1] and (len(groups[-1]) + len(unit) > size or kernel_rows > slots):
            groups.append([])
            kernel_rows = own_kernel_rows
        groups[-1] += [(member, len(groups[-1])) for member in unit]
    return groups

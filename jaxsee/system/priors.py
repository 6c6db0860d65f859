"""The assumptions about untested parts, from ``priors.toml`` and the user's changes to it."""

import copy
import dataclasses
import functools
import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any, TypeAlias

import numpy as np

from jaxsee._core.checks import check_type
from jaxsee._core.domains import (
    AT_LEAST_ONE,
    FINITE,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    check_choice,
)
from jaxsee.errors import JaxseeError

# A number, a list or a list of pairs, as tomllib gives it. Its key says which.
PriorValue: TypeAlias = Any

_PUBLISHED = ("susceptible", "latchup_sigma", "empirical_bound")
_DOMAINS = {
    "power": FINITE,
    "low_onset_below": NON_NEGATIVE,
    "low_onset": AT_LEAST_ONE,
    "high_onset": AT_LEAST_ONE,
    "confidence": PROBABILITY,
    "share_left": PROBABILITY,
}
_ANY_LENGTH = ("pairs", "lets", "fluences")
_LONGEST_LIST = 64
_ONSET = "lognormal with median {median} and σ_ln {spread}, from {lowest} to {highest}."
_SIGMA = "lognormal with median {scale_cm2} × onset^{power} cm² and σ_ln {spread}."
_WORDING = {
    "susceptible": "The chance that a part can latch up: {every}.",
    "latchup_sigma": f"σsat of latch-up: {_SIGMA}",
    "empirical_bound": "Bound on a null result: {scale} × LET^{power}, raised in proportion for a "
    "fluence below {full_fluence} ions/cm².",
    "latchup_onset": f"Onset of latch-up: {_ONSET}",
    "other_onset": f"Onset of other effects: {_ONSET}",
    "other_sigma": f"σsat of other effects: {_SIGMA}",
    "shapes": "Equally likely pairs (W, s): {pairs}.",
    "weibull_factor": "Factor with mean 1 on the rate of a bare Weibull: Beta({low_onset}) for an "
    "onset below {low_onset_below}, else Beta({high_onset}).",
    "proton_test": "Against heavy ions, a clean proton run counts with recoils of "
    "{recoil_range_um} µm in a latch-up volume that is {latchup_depth_um} µm deep.",
    "limits": "Die area where none is given: {die_area_cm2} cm². Confidence of the Poisson bound: "
    "{confidence}.",
    "risk": "The least MTBE of the classes Low, Medium and High, in days: {destructive} for "
    "destructive effects, where it is only shown beside the verdict; {recoverable} for "
    "recoverable ones. Below them is Very High.",
    "loss": "The verdict on destructive effects: the classes Low, Medium and High allow "
    "{times_allowed} times the −ln(survival) of the target. Above them is Very High.",
    "advice": "The advised test is the lightest, among LETs {lets} and fluences {fluences}, that "
    "leaves {share_left} of a part's chance of an event.",
}


@functools.cache
def _defaults() -> dict[str, dict[str, PriorValue]]:
    return tomllib.loads(resources.files(__package__).joinpath("priors.toml").read_text("utf-8"))


def _shown(value: PriorValue) -> str:
    if np.ndim(value) == 0:
        return f"{value:g}"
    return ", ".join(f"({_shown(one)})" if np.ndim(one) else _shown(one) for one in value)


def _checked(section: str, key: str, value: PriorValue) -> PriorValue:
    name = f"{section}.{key}"
    if section == "susceptible":
        default, domain = 0.0, FRACTION
    else:
        default = _defaults()[section][
            check_choice(f"in {section}, key", key, _defaults()[section])
        ]
        domain = _DOMAINS.get(key, POSITIVE)
    value = domain.check(name, value)
    free = int(key in _ANY_LENGTH)
    fits = np.ndim(value) == np.ndim(default) and np.shape(value)[free:] == np.shape(default)[free:]
    if not fits or not 1 <= np.size(value) <= 2 * _LONGEST_LIST:
        raise JaxseeError(f"{name} must have the form of its default, {default}.", code="bad-type")
    if section == "risk" and np.any(np.diff(value) >= 0):
        raise JaxseeError(f"{name} must fall from Low to High.", code="bad-value")
    if section == "loss" and (np.any(np.diff(value) <= 0) or value[0] > 1):
        raise JaxseeError(f"{name} must start at 1 or less, and rise.", code="bad-value")
    return np.asarray(value).tolist()


@dataclasses.dataclass(frozen=True)
class PartPriors:
    """What ``assess`` assumes of parts with little or no data, and the limits of its risk classes.

    The chances of latch-up by technology, and its σsat against the onset, are from Space RHA, after
    Ladbury. The rest are jaxsee's own assumptions. ``table`` lists every value with its origin.

    Args:
        changes: Values that replace the defaults, by table and key.

    Attributes:
        values: Every value in use, by table and key.

    Examples:
        >>> import jaxsee as see
        >>> priors = see.PartPriors({"limits": {"die_area_cm2": 0.5}})
        >>> priors["limits"]["die_area_cm2"], priors.susceptibility("SOI")
        (0.5, 0.1)
    """

    changes: Mapping[str, Mapping[str, PriorValue]] = dataclasses.field(default_factory=dict)
    values: dict[str, dict[str, PriorValue]] = dataclasses.field(init=False, repr=False)

    def __post_init__(self) -> None:
        values = copy.deepcopy(_defaults())
        for section, entries in self.changes.items():
            check_choice("priors table", section, values)
            check_type(section, entries, Mapping, "a table of values")
            values[section] |= {
                key: _checked(section, key, value) for key, value in entries.items()
            }
        for name in ("latchup_onset", "other_onset"):
            if values[name]["lowest"] >= values[name]["highest"]:
                raise JaxseeError(f"{name}.lowest must be below {name}.highest.", code="conflict")
        object.__setattr__(self, "values", values)

    def __getitem__(self, section: str) -> dict[str, PriorValue]:
        return self.values[section]

    def _of_effect(self, effect: str, quantity: str) -> dict[str, PriorValue]:
        """The prior of its ``onset`` or its ``sigma``."""
        return self[f"{'latchup' if effect == 'SEL' else 'other'}_{quantity}"]

    def susceptibility(self, technology: str) -> float:
        """The chance that an untested part can latch up at all.

        Args:
            technology: Such as ``bulk CMOS``, in any letter case.

        Returns:
            The chance, from 0 to 1.
        """

        def plain(name: str) -> str:
            return "".join(filter(str.isalnum, name.lower()))

        chances = {plain(name): chance for name, chance in self["susceptible"].items()}
        chances.setdefault("cmos", chances["bulkcmos"])
        if plain(technology) not in chances:
            check_choice("technology", technology, self["susceptible"])
        return chances[plain(technology)]

    def table(self) -> list[dict[str, object]]:
        """Every value in use, with its origin."""
        rows: list[dict[str, object]] = []
        for section, entries in self.values.items():
            origin = (
                "Space RHA, after Ladbury" if section in _PUBLISHED else "jaxsee's own assumption"
            )
            changed = list(self.changes.get(section, ()))
            shown = {key: _shown(value) for key, value in entries.items()}
            every = ", ".join(f"{key} {value}" for key, value in shown.items())
            text = _WORDING[section].format_map(shown | {"every": every})
            if changed:
                origin += f"; changed by the user: {', '.join(changed)}"
            rows.append({"prior": section, "values": text, "origin": origin})
        return rows

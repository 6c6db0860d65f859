"""The values that an argument or a field may take.

Importing this loads neither JAX nor NumPy, so requests can use it and help stays quick.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, overload

from jaxsee.errors import JaxseeError

if TYPE_CHECKING:
    from jaxsee._core.types import ArrayLike, Real, Truth

# Checked values on their way into ``**``, where a type checker cannot follow their names.
Keywords = dict[str, Any]


def told_from(value: float, *limits: float, digits: int = 6) -> str:
    """``value`` for a message, with as many more digits as it takes to differ from the limits."""
    others = [limit for limit in limits if limit != value and math.isfinite(limit)]
    # Seventeen digits tell any two floats apart.
    while digits < 17 and any(f"{value:.{digits}g}" == f"{other:.{digits}g}" for other in others):
        digits += 1
    return f"{value:.{digits}g}"


@dataclasses.dataclass(frozen=True)
class Domain:
    """The values that an argument may take."""

    wording: str
    low: float = -math.inf
    high: float = math.inf
    low_included: bool = False
    high_included: bool = False
    whole: bool = False

    def holds(self, value: Real) -> Truth:
        inside = (value >= self.low if self.low_included else value > self.low) & (
            value <= self.high if self.high_included else value < self.high
        )
        return inside & (value // 1 == value) if self.whole else inside

    def complaint(self, value: float, place: str = "") -> str:
        """What to say, after the name, of a value outside the domain."""
        # A count is written out, as its limits are.
        digits = 15 if self.whole else 6
        shown = told_from(value, self.low, self.high, round(value, 0), digits=digits)
        percent = self.high == 1 and not self.whole and 1 < float(f"{value:g}") <= 100
        hint = f" For {value:g} % write {value / 100:g}." if percent else ""
        return f" must be {self.wording}, got {shown}{place}.{hint}"

    @overload
    def check(self, name: str, value: float) -> float: ...

    @overload
    def check(self, name: str, value: ArrayLike) -> Real: ...

    def check(self, name: str, value: ArrayLike) -> Real:
        """Return ``value`` as a float or float array, or raise naming the argument.

        Concrete values stay in NumPy float64, so that ``1 - p`` is taken before any rounding to
        float32. A traced value outside the domain turns into NaN.
        """
        import jax.numpy as jnp
        import numpy as np

        from jaxsee._core.tracing import is_traced, nan_unless

        if is_traced(value):
            value = jnp.asarray(value)
            if not jnp.issubdtype(value.dtype, jnp.floating):
                value = value.astype(float)
            return nan_unless(self.holds(value), value)
        try:
            array = np.asarray(value, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            raise JaxseeError(
                f"{name} must be {self.wording}, got {value!r:.60}.", code="bad-value"
            ) from None
        with np.errstate(invalid="ignore"):
            bad = np.flatnonzero(~self.holds(array))
        if bad.size:
            place = f" at index {bad[0]}" if array.ndim else ""
            raise JaxseeError(name + self.complaint(array.flat[bad[0]], place), code="bad-value")
        return array if array.ndim else float(array)


FINITE = Domain("a finite number")
POSITIVE = Domain("a finite number above 0", 0)
NON_NEGATIVE = Domain("a finite number, 0 or more", 0, low_included=True)
AT_LEAST_ONE = Domain("a finite number, 1 or more", 1, low_included=True)
PROBABILITY = Domain("a probability between 0 and 1, both excluded", 0, 1)
FRACTION = Domain("a fraction from 0 to 1", 0, 1, True, True)
COUNT = Domain("a whole number, 0 or more", 0, low_included=True, whole=True)


def between(low: float, high: float, unit: str = "", *, whole: bool = False) -> Domain:
    kind = "a whole number" if whole else "a number"
    wording = f"{kind} from {low:.15g} to {high:.15g} {unit}".strip()
    return Domain(wording, low, high, True, True, whole)


RELATIVE_ERROR = Domain("a fraction from 0 to below 1", 0, 1, low_included=True)
SIGMA_ERROR = Domain("a fraction above 0, up to 1", 0, 1, high_included=True)
DUTY = Domain("a share of the time above 0, up to 1", 0, 1, high_included=True)
VERDICT_CONFIDENCE = Domain("a probability from 0.5 to below 1", 0.5, 1, low_included=True)
SEED = between(0, 2**32 - 1, whole=True)
DEVICES = between(1, 100_000, whole=True)
RATE_SAMPLES = between(1, 200_000_000, whole=True)
MISSION_SAMPLES = between(100, 2_000_000, whole=True)
SOLAR_MODULATION = between(0, 200)
ALTITUDE = between(-500, 20_000, "m, the range of the neutron model")
LATITUDE = between(-90, 90, "degrees")
LONGITUDE = between(-180, 360, "degrees east")
CUTOFF = between(0, 20, "GV")
TILT = Domain("an angle from the normal, between -90 and 90 degrees", -90, 90)
WORD_BITS = between(1, 65536, whole=True)
CORRECTED_BITS = between(1, 256, whole=True)
# Slower protons stand for too little of an orbit's, and stop in a package.
PROTON_TEST_ENERGY = between(30, 100_000, "MeV")

EFFECTS = ("SEL", "SEU", "SEFI", "SET", "SEB", "SEGR")
Condition = Literal[
    "solar-min", "solar-max", "worst-week", "worst-day", "peak-5min", "mission-average"
]
BeltModel = Literal["min", "max"]
# A beam cannot be stopped after fewer ions, and more would take years.
PLANNED_FLUENCE = Domain("from 100 to 1e12", 1e2, 1e12, low_included=True, high_included=True)
# The range of the dose tables, in g/cm².
OWN_SHIELD = Domain("from 0.001 to 50", 1e-3, 50.0, low_included=True, high_included=True)
Material = Literal["Si", "GaAs"]
DoseGeometry = Literal["sphere", "slab", "finite-slab"]
ProtonEstimate = Literal["fold", "figure-of-merit", "profit"]
AltitudeModel = Literal["jesd89a", "exponential"]
Scheme = Literal["secded", "tmr", "bch"]
Rule = Literal["prior", "poisson"]
Standby = Literal["hot", "cold"]
States = Literal["steady", "uniform"]
LogicMethod = Literal["analytic", "simulate"]
Particle = Literal["ion", "proton"]


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the closest choice, or else all of them."""
    options = list(choices)
    close = difflib.get_close_matches(word, options, n=1, cutoff=0.55)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(options)}."


def check_choice(name: str, value: str, choices: Iterable[str]) -> str:
    options = list(choices)
    if value not in options:
        raise JaxseeError(
            f"{name} {value!r} is not known. {nearest(str(value), options)}", code="unknown-choice"
        )
    return value

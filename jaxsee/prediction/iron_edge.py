"""Whether a rate rests on the sharp edge that the Bragg peak of iron leaves in a spectrum."""

from collections.abc import Callable

from jaxsee._core.pytree import updated
from jaxsee._core.types import Real
from jaxsee.curves import Curve, Step, TabulatedCurve, Weibull, WeibullSum
from jaxsee.notes import Note, warning

# Stopping-power tables put the peak of iron this far apart.
_LET_ERROR = 0.05
# On the smooth parts of a spectrum, that error moves a rate by a factor of 1.05 to 1.25.
_LARGEST_CHANGE = 1.3
# The factors on the LET that give a lower rate and a higher one.
STRETCHES = (1 + _LET_ERROR, 1 / (1 + _LET_ERROR))


def stretched(curve: Curve, factor: Real) -> Curve:
    """The same curve at ``factor`` times the LET."""
    if isinstance(curve, WeibullSum):
        return updated(curve, terms=tuple(stretched(term, factor) for term in curve.terms))
    if isinstance(curve, TabulatedCurve):
        return updated(curve, x=factor * curve.x)
    if isinstance(curve, Weibull):
        return updated(curve, onset=factor * curve.onset, width=factor * curve.width)
    return updated(curve, onset=factor * curve.onset) if isinstance(curve, Step) else curve


def iron_edge_warnings(
    curve: Curve, ion_rate_of: Callable[[Curve], float], ion_rate: float, other_rates: float
) -> list[Note]:
    """``ion_rate`` is that of the curve itself. The edge does not move the ``other_rates``."""
    lower, higher = (ion_rate_of(stretched(curve, factor)) + other_rates for factor in STRETCHES)
    return edge_warnings(ion_rate + other_rates, lower, higher)


def edge_warnings(rate: float, lower: float, higher: float) -> list[Note]:
    """From a rate, and the rates at the two STRETCHES."""
    if higher <= _LARGEST_CHANGE * rate and rate <= _LARGEST_CHANGE * lower:
        return []
    moved = f"from {lower / rate:.2g} to {higher / rate:.2g} times its value" if rate else "from 0"
    text = (
        f"An error of {100 * _LET_ERROR:g} % in LET would move the rate {moved}. It rests on a "
        "sharp edge of the spectrum, such as the iron edge between LET 25 and 35, where "
        "stopping-power tables differ by that much and other tools give other rates."
    )
    return [warning("iron-edge", text)]

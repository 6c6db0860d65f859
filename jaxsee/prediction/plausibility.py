"""Typed curves that no real part has. This loads no JAX, so that requests can use it."""

from collections.abc import Sequence

from jaxsee.notes import Named, Note, Piece, Remedy, warning
from jaxsee.units import CM2_PER_UM2, HIGHEST_ION_LET, LARGE_DIE_CM2, LARGEST_DIE_CM2

_NAMES = ("σsat", "onset", "width", "shape")
# The range of each parameter over real parts, with room to spare.
_RANGES = {
    "ion": ((0, LARGE_DIE_CM2), (0, HIGHEST_ION_LET), (0.01, 1e4), (0.1, 10)),
    "proton": ((0, 1e-3), (0, 500), (0.01, 1e4), (0.1, 10)),
}
# Where σsat, onset, width and shape stand in the orders that other tools and papers use.
_ORDERS = {
    4: (
        (3, 0, 1, 2),
        (0, 1, 3, 2),
        (1, 0, 2, 3),
        (3, 0, 2, 1),
        (2, 3, 0, 1),
        (3, 2, 0, 1),
        (0, 3, 1, 2),
    ),
    2: ((1, 0),),
}
# CREME96 takes the plateau last: for ions in µm², and for protons in 1e-12 cm².
_CREME96_PLATEAU_CM2 = {"ion": CM2_PER_UM2, "proton": 1e-12}


def larger_than_a_die(sigma_sat: float) -> Note:
    how = "any die" if sigma_sat > LARGEST_DIE_CM2 else "most dies"
    return warning(
        "larger-than-die", f"σsat = {sigma_sat:.3g} cm² is larger than {how}. Is it in µm²?"
    )


def let_doubts(subject: Piece, let: float | None, of_protons: Piece = "") -> list[Note]:
    """``of_protons`` says where the energy of a proton beam would belong."""
    if let is None or let <= HIGHEST_ION_LET:
        return []
    text = (
        f" is {let:g}, but no ion has a LET above about {HIGHEST_ION_LET:g} MeV·cm²/mg unless it "
        "is tilted. Is it an energy in MeV, or in another unit?"
    )
    where = [" A proton energy goes in ", of_protons, "."] if of_protons else []
    return [warning("let-implausible", subject, text, *where)]


def _odd(values: Sequence[float], particle: str) -> list[str]:
    checks = zip(_NAMES, values, _RANGES[particle], strict=False)
    return [f"{name} {value:g}" for name, value, (low, high) in checks if not low <= value <= high]


def other_order(values: Sequence[float], particle: str = "ion") -> tuple[float, ...] | None:
    """The same numbers in an order in which they are plausible, if they are not as they stand."""
    if not _odd(values, particle):
        return None
    orders = [tuple(values[place] for place in order) for order in _ORDERS[len(values)]]
    if len(values) == 4:
        orders.append((float(f"{values[3] * _CREME96_PLATEAU_CM2[particle]:.12g}"), *values[:3]))
    return next((order for order in orders if not _odd(order, particle)), None)


def curve_doubts(
    values: Sequence[float], field: str | None, bits: float = 1.0, particle: str = "ion"
) -> list[Note]:
    """``values`` are σsat and the onset, and for a Weibull its width and shape."""
    odd, order = _odd(values, particle), other_order(values, particle)
    doubts = []
    if particle == "ion" and values[0] * bits > LARGE_DIE_CM2:
        doubts.append(larger_than_a_die(values[0] * bits))
    if order or len(odd) > len(doubts):
        names = ", ".join(_NAMES[: len(values)])
        subject: list[Piece] = ["In ", Named(field), ", "] if field else ["In this curve, "]
        mend: list[Piece] = ["Check their units."]
        if order:
            shown = Remedy(field, list(order)) if field else ", ".join(f"{x:g}" for x in order)
            mend = ["They would make sense in another order, as ", shown, "."]
        verb = "is" if len(odd) == 1 else "are"
        text = f"{' and '.join(odd)} {verb} not plausible. The numbers are read as {names}. "
        doubts.append(warning("curve-implausible", *subject, text, *mend))
    return doubts

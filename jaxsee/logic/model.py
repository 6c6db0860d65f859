"""The physical inputs of a logic analysis."""

from collections.abc import Mapping
from typing import NamedTuple, get_args

import jax.numpy as jnp
import numpy as np

from jaxsee._core import defaults
from jaxsee._core.checks import check_fields, check_one_number, check_type
from jaxsee._core.domains import FRACTION, NON_NEGATIVE, POSITIVE, States, check_choice, nearest
from jaxsee._core.pytree import given, pytree
from jaxsee._core.tracing import is_traced, nan_unless, numpy_for
from jaxsee._core.types import Converted, Real, Vector
from jaxsee.errors import JaxseeError
from jaxsee.logic.circuit import Circuit
from jaxsee.logic.pulses import LetWidths, NormalWidths
from jaxsee.units import FIT_HOURS

_DEFAULT_WIDTHS = NormalWidths()


@pytree
class LogicModel:
    """The strikes on a circuit, their pulses, and its clock.

    A node is struck at flux × area × p_hit. The defaults of those three, of the widths and of the
    clock are those of Wang and Agrawal (ISQED 2010). The window, the delay and the capacitance are
    jaxsee's own. They serve to compare designs; an absolute rate needs a calibration for the
    process.

    Args:
        flux_per_m2_s: The particles per m² and second.
        area_um2: The sensitive area in µm², for all nodes or for each. Without it, the area is the
            cell library's, or else 10 µm².
        p_hit: The chance that a particle in that area makes a pulse.
        widths: How wide the pulses are at their birth.
        clock_ghz: The clock frequency, in GHz.
        window_ps: The set-up and hold time that a pulse must cover to be latched, in ps.
        delay_ps: The gate delay in ps, for all nodes or for each. Without it, the delay is the
            library's, or else ``nominal_delay_ps`` × (1 + fan-out).
        nominal_delay_ps: The delay of a gate with no load, in ps.
        nominal_capacitance_ff: The capacitance of a node and of each input that it drives, in fF.
        upset_fit: The rate at which each flip-flop is upset directly, in FIT.

    Examples:
        >>> import jaxsee as see
        >>> circuit = see.read_netlist("examples/counter.bench")
        >>> for clock_ghz in (1.0, 2.0):
        ...     print(f"{see.logic_ser(circuit, see.LogicModel(clock_ghz=clock_ghz)).fit:.2f}")
        0.12
        0.24
    """

    flux_per_m2_s: Real = defaults.FLUX_PER_M2_S
    area_um2: Converted[Real | None] = given(default=None)
    p_hit: Real = defaults.P_HIT
    widths: NormalWidths | LetWidths = _DEFAULT_WIDTHS
    clock_ghz: Real = defaults.CLOCK_GHZ
    window_ps: Real = defaults.WINDOW_PS
    delay_ps: Converted[Real | None] = given(default=None)
    nominal_delay_ps: Real = defaults.NOMINAL_DELAY_PS
    nominal_capacitance_ff: Real = defaults.NOMINAL_CAPACITANCE_FF
    upset_fit: Real = 0.0

    def __post_init__(self) -> None:
        check_type("widths", self.widths, NormalWidths | LetWidths, "NormalWidths or LetWidths")
        domains = {name: NON_NEGATIVE for name in vars(self) if name != "widths"}
        positive = dict.fromkeys(("clock_ghz", "nominal_capacitance_ff"), POSITIVE)
        check_fields(self, **(domains | positive | {"p_hit": FRACTION}))
        for name in domains.keys() - {"area_um2", "delay_ps"}:
            check_one_number(name, getattr(self, name))


class NodeValues(NamedTuple):
    """The model on one circuit: the first three hold a value for each node."""

    strike_fit: Vector
    delay_ps: Vector
    capacitance_ff: Vector
    widths: NormalWidths | LetWidths
    period_ps: Real
    window_ps: Real
    upset_fit: Real


def node_values(circuit: Circuit, model: LogicModel) -> NodeValues:
    xp = numpy_for(model)

    def per_node(name: str, library: np.ndarray, default: Real) -> Vector:
        given = getattr(model, name)
        if given is None:
            return xp.where(np.isnan(library), default, np.nan_to_num(library))
        if np.shape(given) not in ((), library.shape):
            raise JaxseeError(
                f"{name} has {np.size(given)} values for {library.size} nodes.", code="bad-shape"
            )
        return given * np.ones(library.size)

    area = per_node("area_um2", circuit.area_um2, defaults.AREA_UM2) * circuit._struck
    delay = per_node("delay_ps", circuit.delay_ps, model.nominal_delay_ps * (1 + circuit.fanout))
    load = xp.where(
        np.isnan(circuit.load_ff),
        model.nominal_capacitance_ff * circuit.fanout,
        np.nan_to_num(circuit.load_ff),
    )
    strikes = model.flux_per_m2_s * 1e-12 * 3600 * FIT_HOURS * model.p_hit * area
    if is_traced(model):
        lowest = [strikes.min(), delay.min(), model.window_ps, model.upset_fit, model.clock_ghz]
        valid = (jnp.asarray(lowest).min() >= 0) & (model.p_hit <= 1) & model.widths._valid()
        strikes = nan_unless(valid, strikes)
    return NodeValues(
        strikes,
        delay,
        model.nominal_capacitance_ff + load,
        model.widths._bare(),
        1000 / model.clock_ghz,
        model.window_ps,
        model.upset_fit,
    )


def input_chances(circuit: Circuit, given: Real | Mapping[str, Real], states: str) -> Vector:
    """P(1) of each input. Resets and supplies keep their idle value unless they are named."""
    check_choice("states", states, get_args(States))
    names = circuit.names[: circuit.inputs]
    named = dict(given) if isinstance(given, Mapping) else {"*": given}
    default = FRACTION.check("input_probability", named.pop("*", defaults.INPUT_PROBABILITY))
    if np.ndim(default):
        raise JaxseeError(
            "input_probability must be one number, or a mapping from input names.", code="bad-shape"
        )
    for name in named.keys() - set(names):
        raise JaxseeError(
            f"{name!r} is not an input of {circuit.name}. {nearest(name, names[:200])}",
            code="unknown-choice",
        )
    named = {name: FRACTION.check(f"the probability of {name}", p) for name, p in named.items()}
    values = [named.get(name, circuit._held.get(name, default)) for name in names]
    return (jnp if is_traced(values) else np).asarray(values, float)

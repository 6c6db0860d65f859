"""The prior on a Weibull's parameters."""

import dataclasses
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxsee._core.checks import check_fields
from jaxsee._core.domains import NON_NEGATIVE, POSITIVE, RELATIVE_ERROR, told_from
from jaxsee._core.pytree import assemble, pytree
from jaxsee._core.tracing import is_traced
from jaxsee._core.types import Real
from jaxsee.curves import Weibull
from jaxsee.errors import JaxseeError
from jaxsee.fit.weibull import SEARCH_BOX, Bounds, Fixed, parameter_ranges
from jaxsee.units import LARGEST_DIE_CM2


@pytree
class Prior:
    """What is believed of a curve before its runs. The defaults are weak, and are jaxsee's own.

    The parameters are independent. The logarithm of σsat is uniform, and so is that of the onset
    plus ``onset_scale``: low onsets are equally likely, as are the decades of high ones. All others
    are lognormal, with a ``_spread`` that is the deviation of the logarithm. A median or a chance
    of 0 leaves that part of the model out.

    Args:
        sigma_min: The least σsat, in cm².
        sigma_max: The largest σsat, in cm².
        die_area_cm2: The area of the die in cm², which also caps σsat. For a curve per bit, it is
            shared among the bits.
        onset_min: The lowest onset, in MeV·cm²/mg. For protons, onsets and widths are in MeV.
        onset_max: The highest onset, in MeV·cm²/mg.
        width_median: The median width, in MeV·cm²/mg.
        width_spread: The deviation of ln(width).
        width_min: The least width, in MeV·cm²/mg.
        width_max: The largest width, in MeV·cm²/mg.
        shape_median: The median shape.
        shape_spread: The deviation of ln(shape).
        shape_min: The least shape.
        shape_max: The largest shape.
        onset_scale: In MeV·cm²/mg. A large one makes the prior on the onset flat.
        scatter_median: The median of the relative scatter from run to run, which is at most 1.
        scatter_spread: The deviation of its logarithm.
        part_scatter_median: The median of the relative scatter between parts, in σ and in LET.
        part_scatter_spread: The deviation of its logarithm.
        second_chance: The chance that the curve is a sum of two Weibulls.
        second_ratio_median: The median of the second over the first, at the highest LET tested.
        second_ratio_spread: The deviation of the logarithm of that ratio.

    Examples:
        >>> import jaxsee as see
        >>> runs = see.Runs([2, 5, 10, 20, 40, 60], 1e7, [0, 19, 115, 380, 590, 610])
        >>> prior = see.Prior(die_area_cm2=0.3, onset_min=3.0)
        >>> bool(see.weibull_posterior(runs, prior=prior).curves.onset.min() >= 3.0)
        True
    """

    sigma_min: Real = 1e-20
    sigma_max: Real = LARGEST_DIE_CM2
    die_area_cm2: Real = LARGEST_DIE_CM2
    onset_min: Real = 0.0
    onset_max: Real = 120.0
    width_median: Real = 20.0
    width_spread: Real = 1.2
    width_min: Real = SEARCH_BOX["width"][0]
    width_max: Real = SEARCH_BOX["width"][1]
    shape_median: Real = 1.5
    shape_spread: Real = 0.6
    shape_min: Real = SEARCH_BOX["shape"][0]
    shape_max: Real = SEARCH_BOX["shape"][1]
    onset_scale: Real = 5.0
    # Facilities promise their fluences to 10 %.
    scatter_median: Real = 0.1
    scatter_spread: Real = 1.0
    part_scatter_median: Real = 0.1
    part_scatter_spread: Real = 1.0
    second_chance: Real = 0.2
    second_ratio_median: Real = 10.0
    second_ratio_spread: Real = 2.3

    def __post_init__(self) -> None:
        domains = {
            field.name: NON_NEGATIVE
            if field.name in ("onset_min", "onset_max") or "spread" in field.name
            else POSITIVE
            for field in dataclasses.fields(self)
        }
        fractions = ("scatter_median", "part_scatter_median", "second_chance")
        check_fields(self, **(domains | dict.fromkeys(fractions, RELATIVE_ERROR)))
        for name in ("sigma", "onset", "width", "shape"):
            low, high = getattr(self, f"{name}_min"), getattr(self, f"{name}_max")
            if not is_traced(low, high) and low > high:
                raise JaxseeError(
                    f"{name}_min ({told_from(low, high)}) is above {name}_max "
                    f"({told_from(high, low)}).",
                    code="conflict",
                )

    def confined(self, fixed: Fixed = None, bounds: Bounds = None) -> Self:
        """This prior under the ``fixed`` and ``bounds`` of a fit.

        All but those of the onset describe one Weibull, and so rule out a second.

        Args:
            fixed: Parameters to hold, as in ``{"shape": 2}``. The names are those of ``Weibull``.
            bounds: Parameters to confine, as in ``{"width": (1, 100)}``. ``None`` leaves an end
                open.

        Returns:
            The narrower prior.
        """
        values = dict(vars(self))
        for name, (low, high) in parameter_ranges(fixed, bounds).items():
            stem = name.removesuffix("_sat")
            if name != "onset":
                values["second_chance"] = 0.0
            if stem in ("width", "shape") and low == high:
                values |= {f"{stem}_median": low, f"{stem}_spread": 0.0}
                low, high = low / 2, high * 2
            if high == SEARCH_BOX[name][1]:
                high = values[f"{stem}_max"]
            values |= {f"{stem}_min": low, f"{stem}_max": high}
        return type(self)(**values)

    def sample(self, key: Array, samples: int) -> Weibull:
        """Draw curves from the prior, for a device and not for a bit.

        Args:
            key: A JAX random key.
            samples: The number of curves.

        Returns:
            A Weibull whose parameters are arrays of that length.
        """
        keys = jax.random.split(key, 4)

        def uniform(key: Array, low: Real, high: Real) -> Array:
            return jax.random.uniform(key, (samples,)) * (high - low) + low

        def lognormal(key: Array, name: str) -> Array:
            median, spread = getattr(self, f"{name}_median"), getattr(self, f"{name}_spread")
            low, high = (
                jnp.log(getattr(self, f"{name}_{end}") / median) / jnp.maximum(spread, 1e-6)
                for end in ("min", "max")
            )
            return median * jnp.exp(
                spread * jax.random.truncated_normal(key, low, high, (samples,))
            )

        largest = jnp.minimum(self.sigma_max, self.die_area_cm2)
        lowest = self.onset_min + self.onset_scale
        span = jnp.log1p((self.onset_max - self.onset_min) / lowest)
        return assemble(
            Weibull,
            sigma_sat=jnp.exp(uniform(keys[0], jnp.log(self.sigma_min), jnp.log(largest))),
            onset=self.onset_min + lowest * jnp.expm1(uniform(keys[1], 0.0, span)),
            width=lognormal(keys[2], "width"),
            shape=lognormal(keys[3], "shape"),
        )

    def __str__(self) -> str:
        def lognormal(name: str) -> str:
            median, spread = getattr(self, f"{name}_median"), getattr(self, f"{name}_spread")
            if spread == 0:
                return f"{name} fixed at {median:g}"
            low, high = getattr(self, f"{name}_min"), getattr(self, f"{name}_max")
            return f"{name} lognormal (median {median:g}, σ_ln {spread:g}, {low:g} to {high:g})"

        return (
            f"σsat log-uniform from {self.sigma_min:g} to "
            f"{min(self.sigma_max, self.die_area_cm2):g} cm²; onset from {self.onset_min:g} to "
            f"{self.onset_max:g}, with ln(onset + {self.onset_scale:g}) uniform; "
            f"{lognormal('width')}; {lognormal('shape')}; a second Weibull with a chance of "
            f"{100 * self.second_chance:g} %"
        )

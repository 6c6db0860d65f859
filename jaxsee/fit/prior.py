"""The prior on a Weibull's parameters."""

import dataclasses
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxsee._checks import check_fields, is_traced
from jaxsee._domains import NON_NEGATIVE, POSITIVE, Real
from jaxsee._pytree import assemble, pytree
from jaxsee.curves import Weibull
from jaxsee.errors import JaxseeError
from jaxsee.fit.weibull import SEARCH_BOX, Bounds, Fixed, parameter_ranges
from jaxsee.units import LARGEST_DIE_CM2


@pytree
class Prior:
    """Weak, independent priors, which are jaxsee's own choice.

    ln σsat is uniform from ``sigma_min`` up to the die area (over the bits, for a curve per bit)
    or ``sigma_max``. The onset is uniform. Width and shape are lognormal within their limits, with
    ``_spread`` the deviation of the logarithm.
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

    def __post_init__(self) -> None:
        domains = {
            field.name: NON_NEGATIVE
            if "onset" in field.name or "spread" in field.name
            else POSITIVE
            for field in dataclasses.fields(self)
        }
        check_fields(self, **domains)
        for name in ("sigma", "onset", "width", "shape"):
            low, high = getattr(self, f"{name}_min"), getattr(self, f"{name}_max")
            if not is_traced(low, high) and low > high:
                raise JaxseeError(
                    f"{name}_min ({low:g}) is above {name}_max ({high:g}).", code="conflict"
                )

    def confined(self, fixed: Fixed = None, bounds: Bounds = None) -> Self:
        """This prior under the ``fixed`` and ``bounds`` of a fit."""
        values = dict(vars(self))
        for name, (low, high) in parameter_ranges(fixed, bounds).items():
            stem = name.removesuffix("_sat")
            if stem in ("width", "shape") and low == high:
                values |= {f"{stem}_median": low, f"{stem}_spread": 0.0}
                low, high = low / 2, high * 2
            if high == SEARCH_BOX[name][1]:
                high = values[f"{stem}_max"]
            values |= {f"{stem}_min": low, f"{stem}_max": high}
        return type(self)(**values)

    def sample(self, key: Array, samples: int) -> Weibull:
        """Curves drawn from the prior, for a device (not a bit)."""
        keys = jax.random.split(key, 4)

        def uniform(key: Array, low: Real, high: Real) -> Array:
            return low + (high - low) * jax.random.uniform(key, (samples,))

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
        return assemble(
            Weibull,
            sigma_sat=jnp.exp(uniform(keys[0], jnp.log(self.sigma_min), jnp.log(largest))),
            onset=uniform(keys[1], self.onset_min, self.onset_max),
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
            f"{min(self.sigma_max, self.die_area_cm2):g} cm²; onset uniform from "
            f"{self.onset_min:g} to {self.onset_max:g}; {lognormal('width')}; {lognormal('shape')}"
        )

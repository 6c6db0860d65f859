"""One environment and geometry, prepared for the rates of many heavy-ion curves."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.checks import check_type
from jaxsee._core.pytree import pytree
from jaxsee._core.types import Real
from jaxsee.curves import Curve
from jaxsee.environment.shielded import Environment, Source
from jaxsee.errors import JaxseeError
from jaxsee.rate.heavy_ion import RateTable, rate_table
from jaxsee.rate.proton import proton_rate
from jaxsee.rate.proton_estimate import EstimatedProtons, estimated_per_cm2
from jaxsee.rate.volume import SensitiveVolume


@pytree
class RateModel:
    """Protons are estimated from each curve, or add a measured rate that is the same for all."""

    table: RateTable
    proton_estimates: EstimatedProtons | None
    measured_protons: Real

    @classmethod
    def build(
        cls,
        environment: Environment | Source,
        volume: SensitiveVolume | None,
        proton_curve: Curve | None = None,
        protons: bool = True,
        proton_estimate: str = defaults.PROTON_ESTIMATE,
    ) -> Self:
        check_type("environment", environment, Environment | Source, "an Environment")
        if environment.ions is None:
            raise JaxseeError(
                "a heavy-ion curve needs a LET spectrum, and there is none.",
                code="spectrum-missing",
            )
        table = rate_table(environment.ions, volume)
        if not protons or environment.protons is None:
            return cls(table, None, 0.0)
        if proton_curve is not None:
            return cls(table, None, proton_rate(proton_curve, environment.protons))
        return cls(table, EstimatedProtons.build(environment.protons, proton_estimate), 0.0)

    def rates(self, curve: Curve) -> tuple[Array, Array]:
        """Ion and proton events per day for one curve."""
        estimated = curve.sigma_sat * estimated_per_cm2(curve, self.proton_estimates)
        return self.table._rate(curve), jnp.asarray(estimated + self.measured_protons)

    def per_cm2(self, curve: Curve, log_sigma: Real) -> Array:
        """The part of the rate that grows with σsat, over σsat, in the box of exp(log_sigma)."""
        estimated = estimated_per_cm2(curve, self.proton_estimates)
        return self.table._rate_per_cm2(curve, log_sigma) + estimated

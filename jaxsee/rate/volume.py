"""The box in which charge is collected."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee import _defaults
from jaxsee._checks import check_fields, is_traced
from jaxsee._domains import AT_LEAST_ONE, NON_NEGATIVE, POSITIVE, Real
from jaxsee._pytree import pytree
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.units import CM2_PER_UM2


@pytree
class SensitiveVolume:
    """A box X × Y × Z with X·Y = σsat / cells.

    Give ``depth_um`` (Z) or ``aspect`` (Z/√(XY)); with neither the aspect is 0.2. ``elongation`` is
    X/Y. A funnel adds ``funnel_um`` to every chord and to the depth.
    """

    depth_um: Real = None
    aspect: Real = None
    elongation: Real = 1.0
    cells: Real = 1.0
    funnel_um: Real = None

    def __post_init__(self) -> None:
        if self.depth_um is not None and self.aspect is not None:
            raise JaxseeError(
                "give ",
                Named("depth_um"),
                " or ",
                Named("aspect"),
                ", not both: σsat fixes the other one.",
                code="conflict",
            )
        if self.depth_um is None and self.aspect is None:
            object.__setattr__(self, "aspect", _defaults.ASPECT)
        check_fields(
            self,
            depth_um=POSITIVE,
            aspect=POSITIVE,
            elongation=POSITIVE,
            cells=AT_LEAST_ONE,
            funnel_um=NON_NEGATIVE,
        )
        # With no funnel, one table serves every depth and size.
        if not is_traced(self.funnel_um) and not np.any(self.funnel_um):
            object.__setattr__(self, "funnel_um", None)

    def box_um(self, sigma_sat: Real) -> tuple[Real, Real, Real]:
        """X, Y and Z of one cell."""
        side = (sigma_sat / CM2_PER_UM2 / self.cells) ** 0.5
        depth = self.aspect * side if self.depth_um is None else self.depth_um
        return side * self.elongation**0.5, side / self.elongation**0.5, depth

    @property
    def _changes_shape(self) -> bool:
        """False for a fixed aspect with no funnel, whose rate is linear in σsat."""
        return self.depth_um is not None or self.funnel_um is not None

    def _valid(self) -> Array:
        size = self.aspect if self.depth_um is None else self.depth_um
        funnel = 0.0 if self.funnel_um is None else self.funnel_um
        return jnp.asarray((size > 0) & (self.elongation > 0) & (self.cells >= 1) & (funnel >= 0))

    def __str__(self) -> str:
        parts = [
            f"Z/X = {self.aspect:g}" if self.depth_um is None else f"depth {self.depth_um:g} µm",
            f"{self.cells:g} cell{'' if self.cells == 1 else 's'}",
            "no funnel" if self.funnel_um is None else f"funnel {self.funnel_um:g} µm",
        ]
        return ", ".join(parts + ([f"X/Y = {self.elongation:g}"] if self.elongation != 1 else []))

"""The box in which charge is collected."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsee._core import defaults
from jaxsee._core.checks import check_fields
from jaxsee._core.domains import AT_LEAST_ONE, NON_NEGATIVE, POSITIVE
from jaxsee._core.pytree import given, pytree
from jaxsee._core.tracing import is_traced
from jaxsee._core.types import Converted, Real
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.units import CM2_PER_UM2


@pytree
class SensitiveVolume:
    """The box in which a part collects the charge of an ion.

    A beam test shows the area of the box, X·Y = σsat / cells, but not its depth Z. The depth
    decides how much more charge a slanted track leaves, and so matters most for a high onset. Give
    a depth or an aspect; with neither, the aspect is 0.2. The fields may be arrays, which
    broadcast.

    Args:
        depth_um: The depth Z, in µm. The box then changes shape with σsat.
        aspect: Z/√(XY). The box then keeps its shape, and the rate is linear in σsat.
        elongation: X/Y.
        cells: The number of boxes that share σsat, such as the bits of a memory.
        funnel_um: A length in µm that is added to every chord and to the depth.

    Examples:
        >>> import jaxsee as see
        >>> volume = see.SensitiveVolume(depth_um=2.0, cells=100)
        >>> print(volume)
        depth 2 µm, 100 cells, no funnel
        >>> [round(side, 2) for side in volume.box_um(sigma_sat=1e-4)]
        [10.0, 10.0, 2.0]
    """

    depth_um: Converted[Real | None] = given(default=None)
    aspect: Converted[Real | None] = given(default=None)
    elongation: Converted[Real] = given(default=1.0)
    cells: Converted[Real] = given(default=1.0)
    funnel_um: Converted[Real | None] = given(default=None)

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
            object.__setattr__(self, "aspect", defaults.ASPECT)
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
        """The sides of one cell.

        Args:
            sigma_sat: The saturated cross section of all cells together, in cm².

        Returns:
            X, Y and Z, in µm.
        """
        side = (sigma_sat / CM2_PER_UM2 / self.cells) ** 0.5
        depth = self._size * side if self.depth_um is None else self.depth_um
        return side * self.elongation**0.5, side / self.elongation**0.5, depth

    @property
    def _size(self) -> Real:
        """The depth or the aspect, whichever was given."""
        size = self.aspect if self.depth_um is None else self.depth_um
        assert size is not None
        return size

    @property
    def _changes_shape(self) -> bool:
        """False for a fixed aspect with no funnel, whose rate is linear in σsat."""
        return self.depth_um is not None or self.funnel_um is not None

    def _valid(self) -> Array:
        funnel = 0.0 if self.funnel_um is None else self.funnel_um
        return jnp.asarray(
            (self._size > 0) & (self.elongation > 0) & (self.cells >= 1) & (funnel >= 0)
        )

    def __str__(self) -> str:
        parts = [
            f"Z/X = {self.aspect:g}" if self.depth_um is None else f"depth {self.depth_um:g} µm",
            f"{self.cells:g} cell{'' if self.cells == 1 else 's'}",
            "no funnel" if self.funnel_um is None else f"funnel {self.funnel_um:g} µm",
        ]
        return ", ".join(parts + ([f"X/Y = {self.elongation:g}"] if self.elongation != 1 else []))

"""Argument checks: concrete bad values raise, traced bad values become NaN."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsee._domains import Domain, Real
from jaxsee.errors import JaxseeError


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def is_staging() -> bool:
    """True inside ``jit`` or a loop of JAX's, where even work on plain numbers is traced."""
    return is_traced(jax.device_put(np.zeros(())))


def checked(domain: Domain, name: str, value: Real) -> Real:
    """The work of ``Domain.check``."""
    if is_traced(value):
        value = jnp.asarray(value)
        if not jnp.issubdtype(value.dtype, jnp.floating):
            value = value.astype(float)
        return nan_unless(domain.holds(value), value)
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise JaxseeError(
            f"{name} must be {domain.wording}, got {value!r:.60}.", code="bad-value"
        ) from None
    with np.errstate(invalid="ignore"):
        bad = np.flatnonzero(~domain.holds(array))
    if bad.size:
        place = f" at index {bad[0]}" if array.ndim else ""
        raise JaxseeError(name + domain.complaint(array.flat[bad[0]], place), code="bad-value")
    return array if array.ndim else float(array)


def check_fields(instance: Any, **domains: Domain) -> None:
    """Check and convert the named fields of a frozen dataclass; ``None`` stays ``None``."""
    optional = {field.name for field in dataclasses.fields(instance) if field.default is None}
    for name, domain in domains.items():
        value = getattr(instance, name)
        if value is not None or name not in optional:
            object.__setattr__(instance, name, domain.check(name, value))


def nan_unless(valid: Real, value: Real) -> jax.Array:
    """Multiply, not select, so that the gradient is NaN too."""
    return value * jnp.where(valid, 1.0, jnp.nan)


def check_type(name: str, value: Any, kind: Any, wording: str) -> None:
    if not isinstance(value, kind):
        raise JaxseeError(f"{name} must be {wording}, got {type(value).__name__}.", code="bad-type")

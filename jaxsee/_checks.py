"""Argument checks: concrete bad values raise, traced bad values become NaN."""

import dataclasses
import types
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from jaxsee._domains import Domain
from jaxsee._types import ArrayLike, Real, Truth, Vector
from jaxsee.errors import JaxseeError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


def is_traced(*trees: object) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def is_staging() -> bool:
    """True inside ``jit`` or a loop of JAX's, where even work on plain numbers is traced."""
    return is_traced(jax.device_put(np.zeros(())))


def checked(domain: Domain, name: str, value: ArrayLike) -> Real:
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


def checked_vector(domain: Domain, name: str, value: ArrayLike) -> Vector:
    """The same for a value whose shape the caller goes on to check."""
    found = checked(domain, name, value)
    return np.asarray(found) if isinstance(found, float) else found


def check_fields(instance: "DataclassInstance", **domains: Domain) -> None:
    """Check and convert the named fields of a frozen dataclass; ``None`` stays ``None``."""
    optional = {field.name for field in dataclasses.fields(instance) if field.default is None}
    for name, domain in domains.items():
        value = getattr(instance, name)
        if value is not None or name not in optional:
            object.__setattr__(instance, name, domain.check(name, value))


def nan_unless(valid: Truth, value: Real) -> jax.Array:
    """Multiply, not select, so that the gradient is NaN too."""
    return jnp.where(valid, 1.0, jnp.nan) * value


def check_type(
    name: str, value: object, kind: type | types.UnionType | tuple[type, ...], wording: str
) -> None:
    if not isinstance(value, kind):
        raise JaxseeError(f"{name} must be {wording}, got {type(value).__name__}.", code="bad-type")

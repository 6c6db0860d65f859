"""Argument checks: concrete bad values raise, traced bad values become NaN."""

import dataclasses
import types
from typing import TYPE_CHECKING

import numpy as np

from jaxsee._core.domains import Domain
from jaxsee._core.types import ArrayLike, Real, Vector
from jaxsee.errors import JaxseeError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


def checked_vector(domain: Domain, name: str, value: ArrayLike) -> Vector:
    """``Domain.check`` for a value whose shape the caller goes on to check."""
    found = domain.check(name, value)
    return np.asarray(found) if isinstance(found, float) else found


def check_fields(instance: "DataclassInstance", **domains: Domain) -> None:
    """Check and convert the named fields of a frozen dataclass; ``None`` stays ``None``."""
    optional = {field.name for field in dataclasses.fields(instance) if field.default is None}
    for name, domain in domains.items():
        value = getattr(instance, name)
        if value is not None or name not in optional:
            object.__setattr__(instance, name, domain.check(name, value))


def check_type(
    name: str, value: object, kind: type | types.UnionType | tuple[type, ...], wording: str
) -> None:
    if not isinstance(value, kind):
        raise JaxseeError(f"{name} must be {wording}, got {type(value).__name__}.", code="bad-type")


def check_one_number(name: str, value: Real | None) -> None:
    if value is None or np.ndim(value):
        raise JaxseeError(f"{name} must be one number; use vmap for many.", code="bad-shape")

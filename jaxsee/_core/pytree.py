"""Frozen dataclasses that JAX can trace."""

import dataclasses
from collections.abc import Hashable, Iterable
from typing import Any, TypeVar, dataclass_transform

import jax

T = TypeVar("T")


def static(*, default: object = dataclasses.MISSING) -> Any:
    """Mark a field as part of the tree's structure, so that it is never traced."""
    return dataclasses.field(metadata={"static": True}, default=default)


def given(*, default: object) -> Any:
    """The default of a ``Converted`` field."""
    return dataclasses.field(default=default)


def assemble(cls: type[T], **values: object) -> T:
    """Build an instance without running its checks."""
    instance = object.__new__(cls)
    vars(instance).update(values)
    return instance


def updated(instance: T, **values: object) -> T:
    """Copy an instance with some fields changed, without running its checks."""
    return assemble(type(instance), **(vars(instance) | values))


@dataclass_transform(frozen_default=True, field_specifiers=(static, given, dataclasses.field))
def pytree(cls: type[T]) -> type[T]:
    """Make a class a frozen dataclass and a pytree.

    JAX rebuilds trees around gradients and axis numbers, which are not valid values, so
    rebuilding skips ``__post_init__``.
    """
    made: Any = dataclasses.dataclass(frozen=True, eq=False)(cls)
    fields = dataclasses.fields(made)
    fixed = [field.name for field in fields if field.metadata.get("static")]
    traced = [field.name for field in fields if field.name not in fixed]

    def flatten(instance: T) -> tuple[list[tuple[Hashable, object]], tuple[Hashable, ...]]:
        leaves: list[tuple[Hashable, object]] = [
            (jax.tree_util.GetAttrKey(name), getattr(instance, name)) for name in traced
        ]
        return leaves, tuple(getattr(instance, name) for name in fixed)

    def unflatten(structure: tuple[Hashable, ...], leaves: Iterable[object]) -> T:
        return assemble(made, **dict(zip(fixed + traced, (*structure, *leaves), strict=True)))

    jax.tree_util.register_pytree_with_keys(made, flatten, unflatten)
    return made

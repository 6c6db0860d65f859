"""Frozen dataclasses that JAX can trace."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar, dataclass_transform

import jax

from jaxsee._core.tracing import is_traced

T = TypeVar("T")


def static(*, default: object = dataclasses.MISSING) -> Any:
    """Mark a field as part of the tree's structure, so that it is never traced."""
    return dataclasses.field(metadata={"static": True}, default=default)


def label(
    *, default: object = dataclasses.MISSING, stand_in: Callable[[Any], Hashable] | None = None
) -> Any:
    """Mark a field as text about the numbers, so that new text compiles nothing.

    A compiled function serves values with any text, and a stack holds many. So there the field
    is its ``stand_in``, or else its default, and only that counts as structure.
    """
    metadata = {"stand_in": stand_in or (lambda _: default)}
    return dataclasses.field(metadata=metadata, default=default)


@dataclasses.dataclass(frozen=True)
class _Labels:
    """The labels of one value, and the shapes of the arrays that they describe."""

    stand_ins: tuple[Hashable, ...]
    texts: tuple[object, ...] = dataclasses.field(compare=False, repr=False)
    shapes: list[object] = dataclasses.field(compare=False, repr=False)

    def beside(self, children: list[object]) -> tuple[object, ...]:
        same_value = not is_traced(children) and _shapes(children) == self.shapes
        return self.texts if same_value else self.stand_ins


_Structure = tuple[tuple[Hashable, ...], _Labels | None]


def _shapes(children: list[object]) -> list[object]:
    return [getattr(leaf, "shape", ()) for leaf in jax.tree.leaves(children)]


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


@dataclass_transform(
    frozen_default=True, field_specifiers=(static, label, given, dataclasses.field)
)
def pytree(cls: type[T]) -> type[T]:
    """Make a class a frozen dataclass and a pytree.

    JAX rebuilds trees around gradients and axis numbers, which are not valid values, so
    rebuilding skips ``__post_init__``.
    """
    made: Any = dataclasses.dataclass(frozen=True, eq=False)(cls)
    fields = dataclasses.fields(made)
    fixed = [field.name for field in fields if field.metadata.get("static")]
    labels = {one.name: one.metadata["stand_in"] for one in fields if "stand_in" in one.metadata}
    traced = [field.name for field in fields if field.name not in (*fixed, *labels)]

    def flatten(instance: T) -> tuple[list[tuple[Hashable, object]], _Structure]:
        children = [getattr(instance, name) for name in traced]
        texts = tuple(getattr(instance, name) for name in labels)
        stand_ins = tuple(of(text) for of, text in zip(labels.values(), texts, strict=True))
        kept = _Labels(stand_ins, texts, _shapes(children)) if labels else None
        keys = map(jax.tree_util.GetAttrKey, traced)
        structure = tuple(getattr(instance, name) for name in fixed), kept
        return list(zip(keys, children, strict=True)), structure

    def unflatten(structure: _Structure, leaves: Iterable[object]) -> T:
        (statics, kept), children = structure, list(leaves)
        values = (*statics, *(kept.beside(children) if kept else ()), *children)
        return assemble(made, **dict(zip((*fixed, *labels, *traced), values, strict=True)))

    jax.tree_util.register_pytree_with_keys(made, flatten, unflatten)
    return made

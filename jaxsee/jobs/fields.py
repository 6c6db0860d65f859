"""Declaring a field once: its name, unit, default, check and help."""

import dataclasses
import functools
import inspect
import re
import sys
import typing
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

import pydantic
from pydantic.fields import FieldInfo

from jaxsee._core.domains import Domain, Keywords
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named, Note, Piece, listed, warning


class Unfit(ValueError):
    """A bad value for one field. The text goes on from the field's name: " must be …"."""


def about(
    text: str, unit: str = "", *, form: str = "", repeatable: bool = False, also: str = ""
) -> object:
    """For ``Annotated``, beside the ``Domain`` that checks the field.

    ``form`` shows how a value is written as text. ``also`` is a second name for the field.
    """
    extra: dict[str, pydantic.JsonValue] = {
        "unit": unit,
        "form": form,
        "repeatable": repeatable,
        "also": also,
    }
    return pydantic.Field(description=text, json_schema_extra=extra)


def present(owner: object, *names: str) -> dict[str, object]:
    """Those of the attributes that are not ``None``."""
    return {name: value for name in names if (value := getattr(owner, name)) is not None}


def from_per_cent(given: object) -> object:
    """``99.9%`` as exactly the number that ``0.999`` gives."""
    per_cent = isinstance(given, str) and re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", given)
    return float(f"{per_cent[1]}e-2") if per_cent else given


def _choices(annotation: object) -> tuple[str, ...]:
    if typing.get_origin(annotation) is Literal:
        return typing.get_args(annotation)
    return tuple(choice for inner in typing.get_args(annotation) for choice in _choices(inner))


def _plain_type(annotation: object) -> type | None:
    kinds = {*(typing.get_args(annotation) or [annotation])} - {type(None)}
    if typing.get_origin(annotation) in (tuple, list, dict):
        return None
    return next((kind for kind in (bool, int, float) if kinds == {kind}), None)


@dataclasses.dataclass(frozen=True)
class Description:
    """What a front needs to offer one field. ``kind`` is set for a switch or a single number."""

    name: str
    heading: str
    text: str
    default: object = None
    required: bool = False
    choices: tuple[str, ...] = ()
    unit: str = ""
    form: str = ""
    repeatable: bool = False
    also: str = ""
    kind: type | None = None

    @property
    def explanation(self) -> str:
        """The help, and in brackets the unit, the choices and the default."""
        facts = [self.unit] if self.unit else []
        if self.choices:
            facts.append(" | ".join(self.choices))
        if isinstance(self.default, str):
            facts.append(f"default {self.default}")
        elif isinstance(self.default, int | float) and not isinstance(self.default, bool):
            facts.append(f"default {self.default:g}")
        if self.repeatable:
            facts.append("repeatable")
        return f"{self.text} [{'; '.join(facts)}]" if facts else self.text

    @classmethod
    def of(cls, name: str, heading: str, info: FieldInfo) -> "Description":
        extra = info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
        return cls(
            name,
            heading,
            info.description or "",
            None if info.is_required() else info.default,
            info.is_required(),
            _choices(info.annotation),
            unit=str(extra.get("unit", "")),
            form=str(extra.get("form", "")),
            repeatable=bool(extra.get("repeatable")),
            also=str(extra.get("also", "")),
            kind=_plain_type(info.annotation),
        )


if typing.TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass

    class _TakesText(ModelMetaclass):
        """Under pydantic's own, a checker would refuse the text and paths that a field converts."""

else:
    _TakesText = type(pydantic.BaseModel)


class Fields(pydantic.BaseModel, metaclass=_TakesText):
    """A group of fields. ``None`` stands for a field's default."""

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )
    _heading: ClassVar[str] = ""

    @classmethod
    @functools.cache
    def descriptions(cls) -> tuple[Description, ...]:
        """Every field with its unit, its default and its help, group by group."""
        found: dict[str, Description] = {}
        for group in cls.__mro__:
            if issubclass(group, Fields):
                for name in inspect.get_annotations(group):
                    if name in cls.model_fields and name not in found:
                        found[name] = Description.of(name, group._heading, cls.model_fields[name])
        return tuple(found.values())

    @pydantic.model_validator(mode="before")
    @classmethod
    def _by_their_own_names(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        values = dict(given)
        for field in cls.descriptions():
            if field.also and field.also in values:
                if field.name in values:
                    raise _only_one([field.name, field.also])
                values[field.name] = values.pop(field.also)
            if values.get(field.name) is None:
                values.pop(field.name, None)
        return values

    @pydantic.field_validator("*", mode="wrap")
    @classmethod
    def _within_domain(
        cls,
        given: object,
        convert: pydantic.ValidatorFunctionWrapHandler,
        info: pydantic.ValidationInfo,
    ) -> object:
        metadata = cls.model_fields[str(info.field_name)].metadata
        domains = [one for one in metadata if isinstance(one, Domain)]
        is_a_fraction = any(domain.high == 1 for domain in domains)
        value = convert(from_per_cent(given) if is_a_fraction else given)
        for domain in domains:
            if isinstance(given, bool):
                raise Unfit(f" must be {domain.wording}, got {given}.")
            if isinstance(value, int) and abs(value) > sys.float_info.max:
                raise Unfit(f" must be {domain.wording}, and this number is too large.")
            if not domain.holds(value):
                raise Unfit(domain.complaint(value))
        return value

    def _given(self, *names: str) -> list[str]:
        """Those of these fields that differ from their default."""
        fields = type(self).model_fields
        return [name for name in names if getattr(self, name) != fields[name].default]

    def _values(self, *names: str) -> Keywords:
        """As keywords for a function of the library, without those that are ``None``."""
        return present(self, *names)

    def _at_most_one(self, *names: str) -> None:
        if len(given := self._given(*names)) > 1:
            raise _only_one(given)

    def _refuse(self, names: typing.Iterable[str], *reason: Piece) -> None:
        """Stop at the first of these fields that was given, since it would be ignored."""
        for name in self._given(*names):
            raise JaxseeError(Named(name), " has no effect ", *reason, ".", code="no-effect")

    def _ignored(self, names: typing.Iterable[str], *reason: Piece) -> Iterator[Note]:
        for name in self._given(*names):
            yield warning("no-effect", Named(name), " has no effect ", *reason, ".")


def _only_one(names: list[str]) -> JaxseeError:
    return JaxseeError("give only one of ", listed(map(Named, names), "and"), ".", code="conflict")

"""What mkdocstrings cannot see, since it reads the source and does not run it."""

import importlib

import griffe

_FIELD_MARKS = ("jaxsee._core.pytree.static", "jaxsee._core.pytree.given")


def _shown(default, owner):
    """The value of a named constant, where it is a number or a text."""
    if not isinstance(default, griffe.ExprName | griffe.ExprAttribute | griffe.ExprSubscript):
        return default
    try:
        value = eval(str(default), vars(importlib.import_module(owner.module.path)))
    except NameError:
        return default
    return repr(value) if isinstance(value, str | int | float) else default


class Signatures(griffe.Extension):
    """A pytree is a dataclass, and a default is shown by its value."""

    def on_class_instance(self, *, cls, **_):
        for decorator in cls.decorators:
            if decorator.callable_path == "jaxsee._core.pytree.pytree":
                decorator.value = griffe.ExprName("dataclasses.dataclass")

    def on_attribute_instance(self, *, attr, **_):
        if isinstance(attr.value, griffe.ExprCall) and attr.value.canonical_path in _FIELD_MARKS:
            attr.value = next((keyword.value for keyword in attr.value.arguments), None)

    def on_function(self, *, func, **_):
        for parameter in func.parameters:
            parameter.default = _shown(parameter.default, func)

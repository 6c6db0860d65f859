"""What the examples show is our own output, so comparing it is a regression test."""

import dataclasses
import inspect
import re
import typing

import jax
import pytest
from matplotlib import pyplot

import jaxsee as see
from jaxsee import jobs
from tests.shown import check_examples

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (see, jobs)
    for name in package.__all__
    if callable(getattr(package, name))
}
# It needs a second process.
WITHOUT_EXAMPLE = {"jaxsee.join_cluster"}
WITH_EXAMPLE = {"jaxsee.jobs": jobs} | {
    name: value for name, value in PUBLIC.items() if name not in WITHOUT_EXAMPLE
}


def described(owner):
    return set(re.findall(r"(?m)^    \**(\w+): \S", inspect.getdoc(owner)))


def inputs_and_fields(owner):
    if inspect.isclass(owner) and issubclass(owner, jobs.Request):
        return set(owner.model_fields) if owner is not jobs.Request else set()
    if dataclasses.is_dataclass(owner):
        of_every_result = {"request", "notes"} if issubclass(owner, jobs.Result) else set()
        return {field.name for field in dataclasses.fields(owner)} - of_every_result
    if inspect.isclass(owner):
        return set(typing.get_type_hints(owner)) - {"pieces"}
    return set(inspect.signature(owner).parameters) - {"self"}


def functions_of(owner):
    """Itself, or the public methods that it defines or takes from a base of ours."""
    if not inspect.isclass(owner):
        return [owner]
    members = inspect.getmembers(
        owner, lambda one: inspect.isfunction(one) or inspect.ismethod(one)
    )
    return [
        one
        for name, one in members
        if name[0] != "_"
        and one.__module__.startswith("jaxsee")
        and "Wording" not in one.__qualname__
    ]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_and_field_is_described(name):
    for owner in (PUBLIC[name], *functions_of(PUBLIC[name])):
        assert inspect.getdoc(owner), owner
        public = {one for one in inputs_and_fields(owner) if not one.startswith("_")}
        assert public - described(owner) == set(), owner
        returns = getattr(owner, "__annotations__", {}).get("return")
        if public and returns is not None:
            assert "\nReturns:\n" in inspect.getdoc(owner), owner


@pytest.mark.parametrize("x64", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", WITH_EXAMPLE)
def test_the_example(name, x64, clone):
    with jax.enable_x64(x64):
        check_examples(WITH_EXAMPLE[name].__doc__, name)
    pyplot.close("all")

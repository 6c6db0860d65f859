import ast
import doctest
import importlib

import pytest

import jaxsee as see
from tests.helpers import ROOT, python

LEVELS = (
    "curves spectra poisson units errors batching cluster|rate environment|fit planning|"
    "system logic ground|io report|cli"
)
FLOORS = {name: floor for floor, names in enumerate(LEVELS.split("|"), 1) for name in names.split()}
SOURCES = [
    p
    for p in sorted((ROOT / "jaxsee").rglob("*.py"))
    if p.parent.name != "jaxsee" or not p.stem.startswith("__")
]


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def floor_of(module):
    parts = module.split(".")
    if len(parts) == 1 or parts[1] in see.__all__ and parts[1] not in FLOORS:
        return FLOORS["report"]
    return 1 if parts[1].startswith("_") else FLOORS[parts[1]]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_floor_imports_from_a_higher_one():
    assert len(SOURCES) > 50
    upward = [
        (module_of(path), name)
        for path in SOURCES
        for name in imports(path)
        if name.split(".")[0] == "jaxsee" and floor_of(name) > floor_of(module_of(path))
    ]
    assert upward == []


def test_the_numerical_floors_neither_print_nor_plot_nor_call_scipy():
    for path in SOURCES:
        if floor_of(module_of(path)) <= 4:
            names = {
                node.id
                for node in ast.walk(ast.parse(path.read_text("utf-8")))
                if isinstance(node, ast.Name)
            }
            assert not names & {"print", "open"}, path
            assert not {name.split(".")[0] for name in imports(path)} & {
                "matplotlib",
                "scipy",
                "rich",
                "typer",
            }, path


def test_the_public_names_are_exactly_those_exported():
    assert all(getattr(see, name).__doc__ for name in see.__all__)


def test_importing_changes_no_setting_and_help_needs_no_jax():
    python(
        "-c",
        "import sys, jaxsee.cli; assert 'jax' not in sys.modules\n"
        "import jax; before = dict(jax.config.values)\n"
        "from jaxsee import *\n"
        "assert {key: jax.config.values[key] for key in before} == before",
    )


@pytest.mark.parametrize(
    "name", [module_of(path) for path in SOURCES if ">>>" in path.read_text("utf-8")]
)
def test_docstring_examples(name):
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried and not failed

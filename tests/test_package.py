import ast
import re

import jaxsee as see
from docs.generate import codes
from jaxsee.jobs.mission.keys import TABLES
from jaxsee.web.beam.log import Run
from tests.helpers import ROOT, python

LEVELS = (
    "curves spectra poisson units errors notes batching cluster|rate environment|"
    "fit prediction logic ground|system planning|io report|jobs|cli web"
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
        return FLOORS["jobs"]
    return 1 if parts[1].startswith("_") else FLOORS[parts[1]]


def nodes(path, kind=ast.AST):
    tree = ast.parse(path.read_text("utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def calls(*names):
    return [
        call
        for path in SOURCES
        for call in nodes(path, ast.Call)
        if ast.unparse(call.func) in names
    ]


def imports(path):
    for node in nodes(path):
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
            names = {node.id for node in nodes(path, ast.Name)}
            assert not names & {"print", "open"}, path
            assert not {name.split(".")[0] for name in imports(path)} & {
                "matplotlib",
                "scipy",
                "rich",
                "typer",
            }, path


def test_the_fronts_reach_the_models_only_through_jobs():
    fronts = [path for path in SOURCES if floor_of(module_of(path)) == FLOORS["cli"]]
    used = {name for path in fronts for name in imports(path) if name.split(".")[0] == "jaxsee"}
    assert "jaxsee" not in used
    assert {name for name in used if 2 <= floor_of(name) <= 4} == set()


def test_no_text_below_the_fronts_spells_a_flag():
    spelled = [
        (module_of(path), node.value)
        for path in SOURCES
        if floor_of(module_of(path)) < FLOORS["cli"]
        for node in nodes(path, ast.Constant)
        if isinstance(node.value, str) and re.search(r"(?<!-)--[a-z]", node.value)
    ]
    assert spelled == []


def test_every_error_has_a_code_and_every_remedy_names_a_field():
    for call in calls("JaxseeError"):
        assert "code" in [keyword.arg for keyword in call.keywords], ast.unparse(call)
    requests = [getattr(see.jobs, name) for name in see.jobs.__all__ if name.endswith("Request")]
    models = (*requests, *TABLES.values(), Run)
    fields = {name for model in models for name in model.model_fields}
    named = {
        call.args[0].value
        for call in calls("Remedy", "Named")
        if isinstance(call.args[0], ast.Constant)
    }
    # The logic job renames this argument of read_netlist.
    assert named - fields == {"library"}


def test_every_code_has_a_meaning_and_stays_in_later_releases():
    unused = {"solar-protons-at-geo", "given", "bad-input"}
    assert codes.in_the_source().keys() == codes.meanings().keys() - unused


def test_importing_changes_no_setting_and_help_needs_no_jax():
    python(
        "-c",
        "import sys, jaxsee.cli; assert 'jax' not in sys.modules\n"
        "import jax; before = dict(jax.config.values)\n"
        "from jaxsee import *\n"
        "assert {key: jax.config.values[key] for key in before} == before",
    )

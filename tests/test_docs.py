"""The manual. What its examples show is our own output, so comparing it is a regression test."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import jaxsee as see
from docs import generate
from jaxsee import jobs
from jaxsee.cli.commands import COMMANDS
from jaxsee.web.example_bodies import EXAMPLE_BODIES
from tests.helpers import ROOT
from tests.manual import PAGES, blocks, commands, name_of, pages_with
from tests.shown import check_examples, is_as_shown

BROWSER_GUIDE = ROOT / "docs/guides/browser.md"


@pytest.mark.parametrize(
    ("shown", "printed", "source", "fits"),
    [
        ("rate 4.507e-05 a day", "rate  4.508e-05\na day", "", True),
        ("rate 4.507e-05 a day", "rate 4.509e-05 a day", "", False),
        ("rate 4.507e-05 a day", "rate 4.507e-06 a day", "rate --runs", False),
        ("rate 4.507e-05 a day", "rate 4.6e-05 a day", "rate --runs", True),
        ("rate 4.507e-05 a day", "rate 4.8e-05 a day", "rate --runs", False),
        ("rate 4.5e-05 a day", "rate 4.6e-05 a day", "", False),
        ("10 passes", "11 passes", "", False),
        ("0.0", "0.1", "", False),
        ("is MET ...", "is MISSED by far", "", False),
        ("a ... c ... c d", "a c b c c d", "", True),
        ("a ... c", "a c d", "", False),
        ("", "Warning", "", False),
    ],
)
def test_what_counts_as_the_same_output(shown, printed, source, fits):
    assert is_as_shown(shown, printed, source) == fits


def slow_if_it_takes_gradients(page):
    return pytest.param(page, marks=[pytest.mark.slow] * ("jax.grad(" in page.read_text("utf-8")))


@pytest.mark.parametrize(
    "page", list(map(slow_if_it_takes_gradients, pages_with("pycon"))), ids=name_of
)
def test_python_examples(page, clone):
    check_examples("\n".join(blocks(page, "pycon")), name_of(page))


def slow_if_it_compiles_for_long(page):
    is_slow = page.name in ("protection.md", "proton-test.md")
    return pytest.param(page, marks=[pytest.mark.slow] * is_slow)


# The server's tests run the browser guide's command.
@pytest.mark.parametrize(
    "page",
    [slow_if_it_compiles_for_long(page) for page in pages_with("console") if page != BROWSER_GUIDE],
    ids=name_of,
)
def test_commands_print_what_is_shown(page, invoke, monkeypatch):
    keys = watch_records(monkeypatch)
    for command, shown in commands(page):
        program, _, arguments = command.partition(" ")
        if program == "cat":
            printed = Path(arguments).read_text("utf-8")
        else:
            assert program == "jaxsee"
            done = invoke(arguments)
            assert done.exit_code == (2 if shown.startswith("Error") else 0), done.stderr
            printed = done.stdout + done.stderr
        assert is_as_shown(shown, printed, command), f"{command}\n{printed}"
        for name in re.findall(r"--(?:plot|report|out) (\S+)", command):
            assert Path(name).stat().st_size > 1000
    for kind, found in keys.items():
        documented = re.findall(r"``(\w+)``", kind.__doc__ + jobs.Result.__doc__)
        assert found - set(documented) == set()


def watch_records(monkeypatch):
    """The JSON keys of each kind of result that a command prints."""
    keys, summary = {}, jobs.Result.summary

    def watched(result):
        keys.setdefault(type(result), set()).update(result.record())
        return summary(result)

    monkeypatch.setattr(jobs.Result, "summary", watched)
    return keys


def test_the_guides_show_every_command():
    shown = {shlex.split(command)[1] for page in PAGES for command, _ in commands(page)}
    assert {command.name for command in COMMANDS} <= shown


def test_the_readme_runs_the_command_of_the_first_page_and_gets_no_warning(invoke):
    (command,) = re.findall(r"&& (jaxsee rate .*)", (ROOT / "README.md").read_text("utf-8"))
    assert command in dict(commands(ROOT / "docs/index.md"))
    done = invoke(command.removeprefix("jaxsee ").partition(" --plot")[0])
    assert "Best-fit rate" in done.stdout and done.stderr == ""


def test_no_block_escapes_the_tests():
    """An `sh` block may only install, start a server, or run the tests or the benchmarks."""
    languages = {
        language
        for page in PAGES
        for language in re.findall(r"(?m)^```(\w+)", page.read_text("utf-8"))
    }
    assert languages == {"console", "json", "pycon", "sh", "toml"}
    # The tests of the API send each of these.
    bodies = [json.loads(block) for page in PAGES for block in blocks(page, "json")]
    assert bodies == list(EXAMPLE_BODIES.values())
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    calls = {call.strip() for line in lines for call in line.partition("#")[0].split("&&")}
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    installs = {f'pip install {how}".[{extra}]"' for extra in extras for how in ("", "-e ")}
    others = {"pip install .", "pytest", "jaxsee serve", "mkdocs serve", "python -m benchmarks"}
    others.add("python -m benchmarks --report report.md")
    assert [call.split()[1] for call in calls - installs - others] == ["rate"]


def test_the_mission_file_example(clone, write):
    ((text,),) = (blocks(page, "toml") for page in pages_with("toml"))
    assert len(see.read_mission(write(text)).parts) == 10


def test_every_flag_that_the_manual_names_exists():
    known = set(re.findall(r"--[a-z][\w-]*", (generate.FOLDER / "commands.md").read_text("utf-8")))
    of_other_programs = {"--no-deps", "--nodes", "--ntasks-per-node", "--gpus-per-node", "--xla"}
    for page in PAGES:
        named = re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", page.read_text("utf-8"))
        assert set(named) - known - of_other_programs - {"--help"} == set(), name_of(page)


def test_the_reference_is_that_of_the_code():
    written = {path: path.read_text("utf-8") for path in generate.FOLDER.iterdir()}
    assert written == generate.pages(), "run python -m docs.generate"


def test_the_readmes_links_lead_somewhere():
    """The build of the site checks those of the other pages."""
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert targets and [target for target in targets if not (ROOT / target).exists()] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {see.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")

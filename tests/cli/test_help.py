import os
import re
import shlex
import subprocess
import sys

import pytest

from jaxsee.cli.commands import COMMANDS
from tests.helpers import ROOT

EACH_COMMAND = pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)


def flags_in(text):
    return re.findall(r"(?m)^  (--[\w-]+)", text)


@EACH_COMMAND
def test_help_leads_with_an_example_and_lists_each_flag_once(command, invoke):
    shown = invoke(f"{command.name} --help").stdout
    _, _, example, first, *_ = shown.split("\n\n")
    assert example.startswith(f"Example:\n  jaxsee {command.name} ") and len(flags_in(first)) <= 7
    assert (
        len(flags_in(shown))
        == len(set(flags_in(shown)))
        == sum(not field.required for field in (*command.inputs, *command.outputs))
    )
    assert not re.search(r"<\w+>|None|False", shown)


def test_help_gives_the_unit_the_choices_and_the_default(invoke, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    shown = invoke("logic -h").stdout
    assert re.search(r"--window-ps N +The latching window. \[ps; default 30]", shown)
    assert re.search(r"--states NAME .*\[steady \| uniform; default steady]", shown)


@EACH_COMMAND
def test_the_example_makes_a_valid_request(command, invoke, monkeypatch):
    class Reached(Exception):
        pass

    def stop(*_):
        raise Reached

    monkeypatch.chdir("examples")
    monkeypatch.setattr("jaxsee.cli.running._prepare", stop)
    with pytest.raises(Reached):
        invoke(f"{command.name} {command.example.replace('mission.toml', 'cubesat.toml')}")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fluence --help", "upper limit on sigma."),
        ("fluence --tested 1e5", "sigma < 2.996e-05 cm²"),
    ],
)
def test_a_cp1252_console_gets_signs_spelled_out(arguments, words):
    command = [sys.executable, "-m", "jaxsee", *shlex.split(arguments)]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "COLUMNS": "120"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, check=True)
    assert words in done.stdout.decode("cp1252") and b"?" not in done.stdout

import json
import shlex
import signal

import jax
import pytest
from typer.testing import CliRunner

from jaxsee.cli import app, compile_cache, jax_settings


@pytest.fixture
def invoke(clone, monkeypatch):
    """Run a command in this process."""
    monkeypatch.setattr(compile_cache, "keep_compiled_code", lambda: None)
    monkeypatch.setattr(jax_settings, "compile_quickly", lambda: None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    yield lambda command: CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    jax.config.update("jax_enable_x64", True)


@pytest.fixture
def result(invoke):
    def result(command):
        done = invoke(f"{command} --json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    return result

import gc
import importlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import jax
import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import jaxsee as see
from jaxsee._core import kernels
from jaxsee._core.caches import compiled
from jaxsee._core.tracing import is_staging, is_traced
from jaxsee.cli import app, jax_settings
from tests.helpers import DATA, EXAMPLES, FIXTURES

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


QUICK_COMPILE = "--xla_backend_optimization_level=0"
QUICKER_COMPILE = (
    f"{QUICK_COMPILE} --xla_cpu_use_fusion_emitters=false --xla_llvm_disable_expensive_passes=true "
    "--xla_cpu_parallel_codegen_split_count=1"
)
# These run so often that optimising them takes less time than it saves.
BUSY_KERNELS = {
    "_draw",
    "rival_deviances",
    "_whole_table",
    "_deviances",
    "_spectra",
    "_rates_within",
}
# A mission's rows go in groups that are filled up to 64, and most missions here have a few rows.
# Unoptimised, those fillers would take a fifth of the suite's time.
SMALLER_GROUPS = 4
# The workers fill the cores, so more threads only spin. And compiling frees and takes much memory.
OF_THE_WORKERS = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_TOP_PAD_": str(64 << 20)}
# These trace the same kernels, which a second worker would trace again.
THROUGH_THE_JOBS = (
    "tests/jobs/",
    "tests/web/",
    "tests/cli/test_commands.py",
    "tests/cli/test_cases.py",
    "tests/test_docs.py::test_commands",
    "tests/test_docs.py::test_the_readme_runs",
    "tests/test_docstrings.py::test_the_example[jaxsee.jobs",
)


def quickest_flags():
    """Compiling is most of the suite's time. XLA aborts on a flag that its version lacks."""
    probe = [sys.executable, "-c", "import jax; jax.numpy.ones(2) + 1"]
    done = subprocess.run(
        probe, env=os.environ | {"XLA_FLAGS": QUICKER_COMPILE}, capture_output=True
    )
    return QUICK_COMPILE if done.returncode else QUICKER_COMPILE


def jit_and_optimise_if_busy(function, **options):
    plain = jax.jit(function, **options)
    if function.__name__ not in BUSY_KERNELS:
        return plain
    optimised = jax.jit(function, **options, compiler_options={"xla_backend_optimization_level": 2})
    # JAX takes compiler options only at the outermost call.
    return lambda *inputs: (plain if is_traced(inputs) or is_staging() else optimised)(*inputs)


def share_compiled_code(folder):
    """What one worker has compiled, the others load."""
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    jax.config.update("jax_traceback_in_locations_limit", 0)


def stacking():
    """Imported late, so that its kernels are compiled as these tests want them."""
    return importlib.import_module("jaxsee.system.stacking")


def pytest_configure(config):
    if "XLA_FLAGS" not in os.environ:
        os.environ["XLA_FLAGS"] = quickest_flags()
    kernels.jit = jit_and_optimise_if_busy
    stacking()._AT_A_TIME //= SMALLER_GROUPS
    # One new cache for the whole run; the workers inherit it.
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ.update(OF_THE_WORKERS, JAXSEE_CACHE_DIR=folder.name)
        os.environ["JAXSEE_WORK_DIR"] = str(Path(folder.name) / "work")
    jax.config.update("jax_enable_x64", True)
    share_compiled_code(Path(os.environ["JAXSEE_CACHE_DIR"]) / "tests")
    # Tracing makes millions of objects that live on, and collecting among them is slow.
    gc.set_threshold(1_000_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        file = item.nodeid.partition("::")[0]
        group = "jobs" if item.nodeid.startswith(THROUGH_THE_JOBS) else file
        # These share no kernel, and are too many for one worker.
        if file.startswith("tests/properties/") and item.get_closest_marker("slow"):
            continue
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(params=["float32", "float64"])
def precision(request):
    jax.config.update("jax_enable_x64", request.param == "float64")
    yield request.param
    jax.config.update("jax_enable_x64", True)


@pytest.fixture
def use_shipped_groups(monkeypatch):
    shipped = SMALLER_GROUPS * stacking()._AT_A_TIME
    return lambda: monkeypatch.setattr(stacking(), "_AT_A_TIME", shipped)


@pytest.fixture(scope="session")
def data():
    """Other people's files, which are not part of the project."""
    if not DATA.is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("no reference data: set JAXSEE_REFERENCE_DATA")
    return DATA


@pytest.fixture(scope="session")
def space():
    return jax.device_get(see.space_environment("interplanetary", 1.0))


@pytest.fixture(scope="session")
def ions(space):
    return space.ions


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Work in a folder with copies of the examples and fixtures."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write(tmp_path):
    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def invoke(clone, monkeypatch):
    """Run a command in this process."""
    monkeypatch.setattr(compiled, "keep_compiled_code", lambda: None)
    monkeypatch.setattr(jax_settings, "compile_quickly", lambda: None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(gc, "set_threshold", lambda *_: None)
    yield lambda command: CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    jax.config.update("jax_enable_x64", True)


@pytest.fixture
def result(invoke):
    def result(command):
        done = invoke(f"{command} --json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    return result

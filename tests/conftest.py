import os
import tempfile

import jax
import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import jaxsee as see
from tests.helpers import DATA

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # One new cache for the whole run; the workers inherit it.
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["JAXSEE_CACHE_DIR"] = folder.name
    jax.config.update("jax_enable_x64", True)


@pytest.fixture(params=["float32", "float64"])
def precision(request):
    jax.config.update("jax_enable_x64", request.param == "float64")
    yield request.param
    jax.config.update("jax_enable_x64", True)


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
def write(tmp_path):
    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write

import json
import os
import re
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import stats

import jaxsee as see
from jaxsee.batching import _run_batch
from tests.helpers import FIXTURES, close, python, refuses

# With the suite's quick compiling, the last bit of a float32 depends on the program around it.
AS_USERS_RUN = {"XLA_FLAGS": "", "JAX_PLATFORMS": "cpu"}
MISSION = (
    f"format = 1\nyears = 1\nsamples = 500\n[environment]\nions = '{FIXTURES / 'creme96.LET'}'\n"
    + "".join(f'[[parts]]\nname = "U{n}"\neffect = "SEL"\nonset = {n + 1}\n' for n in range(70))
)


def draw(key, scale):
    return {"normal": scale * jax.random.normal(key), "pair": jax.random.bits(key, (2,))}


def test_batch_and_block_size_change_no_sample():
    steps = []
    whole = see.monte_carlo(draw, 7, 1000, 2.0)
    pieces = see.monte_carlo(
        draw,
        jax.random.key(7),
        1000,
        2.0,
        batch_size=96,
        block_size=32,
        progress=lambda done, _: steps.append(done),
    )
    assert np.array_equal(whole["pair"], pieces["pair"]) and steps == [*range(96, 1000, 96), 1000]
    close(pieces["normal"], whole["normal"], 1e-12)
    close(
        whole["normal"][999], draw(jax.random.fold_in(jax.random.key(7), 999), 2.0)["normal"], 1e-12
    )


def test_a_sweep_is_differentiable():
    assert jax.grad(lambda a: see.sweep(lambda x, a: a * x, np.arange(5.0), a).sum())(2.0) == 10
    with refuses("same length"):
        see.sweep(max, (np.ones(2), np.ones(3)))


@pytest.mark.parametrize(
    "total",
    [
        lambda a: see.sweep(lambda x: a**2 * x, np.arange(5.0)).sum(),
        lambda a: see.monte_carlo(lambda key: a**2 + 0 * jax.random.normal(key), 0, 10).sum(),
    ],
    ids=["sweep", "monte_carlo"],
)
def test_a_function_may_close_over_a_traced_parameter(total):
    values = np.array([1.0, 2.0, 3.0])
    with jax.checking_leaks():
        assert jax.grad(total)(3.0) == 60
    close(jax.vmap(total)(values), 10 * values**2)
    close(jax.jit(jax.vmap(jax.grad(total)))(values), 20 * values)
    assert isinstance(total(3.0), np.float64) and total(3.0) == 90


@pytest.mark.parametrize("generator", ["threefry2x32", "rbg"])
def test_a_sweep_takes_and_returns_typed_keys(generator):
    key = jax.random.key(3, impl=generator)
    keys = jax.random.split(key, 7)

    def use(item, shared):
        return jax.random.normal(item) + jax.random.normal(shared), jax.random.fold_in(item, 1)

    draws, folded = see.sweep(use, keys, key, batch_size=4, block_size=1)
    looped = [use(item, key) for item in keys]
    close(draws, [pair[0] for pair in looped], 1e-12)
    assert all(ours == pair[1] for ours, pair in zip(folded, looped, strict=True))


@pytest.mark.parametrize("generator", ["rbg", "unsafe_rbg"])
def test_any_generator_gives_samples_that_no_batch_changes(generator):
    def normals(seed, **sizes):
        return see.monte_carlo(draw, jax.random.key(seed, impl=generator), 2000, 1.0, **sizes)[
            "normal"
        ]

    close(normals(1, batch_size=96, block_size=32), normals(1), 1e-12)
    assert stats.kstest(normals(1), "norm").pvalue > 0.01
    assert abs(np.corrcoef(normals(1), normals(2))[0, 1]) < 0.07


def test_many_keys_are_not_one_key():
    with refuses("one JAX key"):
        see.monte_carlo(draw, jax.random.split(jax.random.key(0), 2), 10, 1.0)


def test_a_sharded_batch_holds_no_collective():
    """In JAX 0.12 one would hang whenever the hosts reach it from different lines of code."""
    mesh = jax.sharding.Mesh(np.array(jax.devices()), ("items",))
    program = jax.make_jaxpr(lambda x: _run_batch(lambda y: (y, -y), 2, mesh, x, ()))(np.ones(8))
    assert "shard_map" in str(program) and not re.search("gather|psum|permute", str(program))


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    path = tmp_path_factory.mktemp("mission") / "mission.toml"
    path.write_text(MISSION)
    return path


def bounds_on(devices, mission):
    settings = AS_USERS_RUN | {"JAX_NUM_CPU_DEVICES": str(devices)}
    found = json.loads(python("-m", "jaxsee", "assess", mission, "--json", **settings))
    return [part["p90"] for part in found["parts"]]


@pytest.fixture(scope="module")
def alone(mission):
    return bounds_on(1, mission)


@pytest.mark.slow
def test_four_devices_give_the_result_of_one(mission, alone):
    close(bounds_on(4, mission), alone, 1e-12)


@pytest.fixture
def start(mission, tmp_path):
    """Start a process of a cluster of two on this machine's loopback."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    environment = {key: value for key, value in os.environ.items() if "proxy" not in key.lower()}
    children = []

    def start(number, before=""):
        flags = ["--coordinator", address, "--processes", "2", "--process-id", str(number)]
        command = [
            "-c",
            f"{before}from jaxsee.cli import main; main()",
            *flags,
            "assess",
            mission,
            "--json",
            "--report",
            f"{number}.json",
        ]
        children.append(
            subprocess.Popen(
                [sys.executable, *command],
                cwd=tmp_path,
                env=environment | AS_USERS_RUN,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
        )
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.communicate()


@pytest.mark.slow
def test_two_processes_give_the_result_of_one(start, alone, tmp_path):
    printed = []
    for child in (start(0), start(1)):
        text, errors = child.communicate(timeout=240)
        assert child.returncode == 0, errors
        printed.append(text)
    assert len(json.loads(printed[0])["parts"]) == len(alone) and printed[1] == ""
    assert [path.name for path in tmp_path.iterdir()] == ["0.json"]
    close(
        [part["p90"] for part in json.loads((tmp_path / "0.json").read_text())["parts"]],
        alone,
        1e-12,
    )


@pytest.mark.slow
def test_when_one_process_dies_the_other_fails_and_writes_nothing(start, tmp_path):
    dies = "import os, jaxsee.system.assess as a; a.summarised = lambda *_: os._exit(9); "
    survivor, victim = start(0), start(1, dies)
    errors = survivor.communicate(timeout=240)[1]
    assert victim.wait(10) == 9 and survivor.returncode != 0 and "Traceback" not in errors
    assert list(tmp_path.iterdir()) == []

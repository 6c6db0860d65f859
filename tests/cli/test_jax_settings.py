import json
import os

import jax
import jaxlib.version
import numpy as np
import pytest

import jaxsee as see
from jaxsee.cli import jax_settings
from tests.helpers import close, python, says

RATE = "rate --weibull 1e-5,5,20,1.5 --ions creme96.LET --depth-um 1"
UNSPLIT = "--xla_cpu_parallel_codegen_split_count=1"
PRESET = "--xla_cpu_opt_preset=FAST_COMPILE"


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    yield os.environ
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.mark.parametrize("command", [f"{RATE} --precision float32", f"--precision 32 {RATE}"])
def test_float32_is_used_and_stated(result, command):
    single, double = result(command), result(RATE)
    found = single["heavy_ion_per_day"]
    assert float(np.float32(found)) == found != double["heavy_ion_per_day"]
    close(found, double["heavy_ion_per_day"], 1e-4)
    assert says(single["assumptions"], "float32") and not says(double["assumptions"], "float32")


def test_an_unknown_precision_is_refused(invoke):
    done = invoke(f"{RATE} --precision half")
    assert done.exit_code == 2 and "--precision 'half' is not known" in done.stderr


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ({}, "false"),
        ({"XLA_PYTHON_CLIENT_PREALLOCATE": "true"}, "true"),
        ({"XLA_PYTHON_CLIENT_MEM_FRACTION": "0.5"}, None),
    ],
)
def test_memory_is_reserved_only_if_the_user_asks(result, environment, asked, expected):
    environment |= asked
    close(result("memory --size 512MiB --hours 24 --ser 1e-12")["expected_upsets"], 0.1031, 1e-3)
    assert environment.get("XLA_PYTHON_CLIENT_PREALLOCATE") == expected


@pytest.mark.parametrize(
    ("version", "flags", "expected"),
    [
        ((0, 9, 2), "--a=1", f"--a=1 --xla_cpu_use_fusion_emitters=false {UNSPLIT}"),
        (
            (0, 10, 2),
            "--xla_cpu_use_fusion_emitters=true",
            f"--xla_cpu_use_fusion_emitters=true {UNSPLIT} {PRESET}",
        ),
        ((0, 12, 1), "--a=1", "--a=1"),
    ],
)
def test_a_flag_is_added_only_where_xla_knows_it(
    environment, monkeypatch, version, flags, expected
):
    monkeypatch.setattr(jaxlib.version, "__version_info__", version)
    monkeypatch.setattr(jax, "default_backend", lambda: "cpu")
    environment["XLA_FLAGS"] = flags
    jax_settings.compile_quickly()
    assert environment["XLA_FLAGS"] == expected


def test_large_work_is_left_to_the_optimiser():
    few, many = (see.InputFile("runs.csv", b"1,1e6,5\n" * rows) for rows in (8, 100))
    requests = [{"runs": few}, {"runs": many}, {"runs": few, "samples": 10**6}]
    assert [jax_settings.is_small(see.jobs.RateRequest(**one)) for one in requests] == [
        True,
        False,
        False,
    ]


def test_the_settings_of_a_light_command_suit_the_installed_jaxlib():
    found = python(
        "-m", "jaxsee", "fluence", "--tested", "1e5", "--events", "0", "--json", XLA_FLAGS=""
    )
    close(json.loads(found)["sigma_upper_limit"], -np.log(0.05) / 1e5)


def test_exhausted_memory_is_one_message(invoke, monkeypatch):
    # More than any address space holds, so XLA's own error comes at once.
    monkeypatch.setattr(see, "event_rates", lambda *_, **__: np.asarray(jax.numpy.ones(1 << 56)))
    done = invoke(RATE)
    assert (done.exit_code, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
    assert "out of memory" in done.stderr


def test_another_runtime_error_is_not_called_exhausted_memory(invoke, monkeypatch):
    def fail(*_, **__):
        raise jax.errors.JaxRuntimeError("INTERNAL: something else")

    monkeypatch.setattr(see, "event_rates", fail)
    with pytest.raises(jax.errors.JaxRuntimeError):
        invoke(RATE)

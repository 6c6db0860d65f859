"""What a type checker makes of a user's script, and whether the annotated shapes are true."""

import re
import subprocess
import sys
import typing

import jax
import jaxtyping

import jaxsee as see
from tests.helpers import EXAMPLES, ROOT

SCRIPT = """\
from typing import assert_type

import jax
import numpy as np

import jaxsee as see
from jaxsee import jobs

space = see.space_environment("geo", 1.0, start="2027-01-01", years=5)
curve = see.Weibull(2e-5, [1.0, 10.0], np.ones(2), 1)
volume = see.SensitiveVolume(depth_um=2)
assert_type(see.heavy_ion_rate(curve, space.ions, volume), jax.Array)
assert_type(space.ions.integral([1, 10]), jax.Array)
runs = see.Runs([2, 5, 10], 1e7, (0, 19, 115), tilt_deg=np.zeros(3))
runs.events.sum()
posterior = see.weibull_posterior(runs, key=jax.random.key(0))
assert_type(see.rate_distribution(posterior, space, volume).p90, float)
see.read_runs("runs.csv", where={"DUT": 3}, decimal="comma")
result = jobs.rate(jobs.RateRequest(runs="runs.csv", orbit="geo", shield="1g/cm2"))
assert_type(result.rates.total_per_day, float)
assert_type(see.logic_ser(see.read_netlist("a.v")).nodes()[0]["fit"], float)

see.heavy_ion_rate(space.ions, space.ions, volume)  # arg-type
see.heavy_ion_rate(curve, space.protons, volume)  # arg-type
see.proton_rate(curve, space.ions)  # arg-type
see.target_fluence(curve)  # arg-type
see.Weibull(space.ions, 1.0, 1.0, 1.0)  # arg-type
see.Weibull("2e-5", 1.0, 1.0, 1.0)  # arg-type
see.max_rate(None, 7)  # arg-type
see.weibull_posterior(runs, key="seed")  # arg-type
see.space_environment("geo", 1.0, "solar-minimum")  # arg-type
see.space_environment("geo", 1.0, yaers=5)  # call-arg
see.read_runs("runs.csv", decimals="comma")  # call-arg
jobs.rate(jobs.FitRequest(runs="runs.csv"))  # arg-type
result.rates.total  # attr-defined
"""


def test_mypy_passes_right_calls_and_refuses_wrong_ones(write):
    """With the project's own settings and cache, since a first run takes a minute."""
    command = [sys.executable, "-m", "mypy", write(SCRIPT, "script.py")]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    found = re.findall(r"script\.py:(\d+): error: .*\[([\w-]+)\]", done.stdout)
    marked = [line.partition("  # ")[2] for line in SCRIPT.splitlines()]
    expected = [(str(number), code) for number, code in enumerate(marked, 1) if code]
    assert found == expected, done.stdout + done.stderr


def test_results_have_the_shapes_that_they_declare():
    track = see.orbit_track("550km,98deg", "2027-01-01")
    rates = see.rates_along_track(
        see.Weibull(2e-5, 5.0, 20.0, 1.5), track, 1.0, see.SensitiveVolume(2.0)
    )
    logic = see.logic_ser(see.read_netlist(EXAMPLES / "counter.bench"))
    checked = 0
    for result in (track, rates, logic):
        with jaxtyping.jaxtyped("context"):
            for name, kind in typing.get_type_hints(type(result)).items():
                if "Float[" in str(kind) or "Bool[" in str(kind):
                    kinds = typing.get_args(kind) or kind
                    assert isinstance(getattr(result, name), kinds), name
                    checked += 1
    assert checked > 15 and isinstance(rates.mean_per_day, jax.Array)

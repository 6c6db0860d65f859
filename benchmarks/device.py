"""The results of the default device against those of the CPU, in both precisions.

Without another device, the CPU runs the plain code that a GPU would.
"""

import dataclasses
import json
import os
import subprocess
import sys

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import ROOT, row
from jaxsee._core.platforms import assuming

EXAMPLES, VOLUME = ROOT / "examples", see.SensitiveVolume(depth_um=1.0)


def curves():
    ends = np.array([[1e-8, 1e-4], [0.5, 30], [2, 60], [0.7, 4]])
    return see.Weibull(*np.random.default_rng(0).uniform(ends[:, :1], ends[:, 1:], (4, 1000)))


def space():
    return see.space_environment("550km,98deg", 1.0)


def rates():
    return see.heavy_ion_rate(curves(), space().ions, VOLUME)


def slopes_in_the_width():
    slopes = jax.vmap(jax.grad(see.heavy_ion_rate), (0, None, None))
    return jax.jit(slopes)(curves(), space().ions, VOLUME).width


def dose():
    return see.ionising_dose(see.mission_fluences("800km,98deg", 5), 1.0).dose_rad


def fit():
    return jax.tree.leaves(see.fit_runs(see.read_runs(EXAMPLES / "good_runs.csv")).curve)


def posterior():
    drawn = see.weibull_posterior(see.read_runs(EXAMPLES / "good_runs.csv")).curves
    return np.median(jax.tree.leaves(drawn), axis=1)


def mission():
    parts = [
        see.Part("Radio", "SEL", null_let=37.0, null_fluence=1e5),
        see.Part("ADC", "SEL", 3, 2, sigma=2e-5, sigma_let=30.0),
    ]
    model = see.mission_model(see.Mission(parts, space(), years=5))
    return [model.evaluate(dataclasses.replace(model.design, years=y)).loss for y in (1.0, 5.0)]


def fault_injection():
    circuit = see.read_netlist(EXAMPLES / "counter.bench")
    return see.logic_ser(circuit, method="simulate", patterns=1024).fit


# The relative differences that are allowed. A rounding can put a node into the next cell of a
# table, which has another slope, and can lead a posterior to other draws.
ALLOWED = {
    rates: 1e-3,
    slopes_in_the_width: 1e-2,
    dose: 1e-3,
    fit: 2e-3,
    posterior: 5e-2,
    mission: 1e-3,
    fault_injection: 1e-3,
}


def results():
    for precision in ("float32", "float64"):
        jax.config.update("jax_enable_x64", precision == "float64")
        for work, allowed in ALLOWED.items():
            name = f"{work.__name__.replace('_', ' ')}, {precision}"
            yield name, np.ravel(work()).tolist(), allowed


def on_the_cpu():
    command = [sys.executable, "-m", "benchmarks.device"]
    environment = os.environ | {"JAX_PLATFORMS": "cpu"}
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))


def main():
    expected, platform = on_the_cpu(), jax.default_backend()
    subject = "The plain code on the CPU" if platform == "cpu" else f"The {platform.upper()}"
    differing = []
    with assuming("gpu" if platform == "cpu" else platform):
        for name, found, allowed in results():
            difference = np.abs(np.divide(found, expected[name]) - 1).max()
            # A NaN differs too.
            verdict = "agrees" if difference <= allowed else "DIFFERS"
            differing += [name] * (verdict == "DIFFERS")
            figure = f"{verdict}: {difference:.1e} at most, of {allowed:.0e} allowed"
            row(f"{subject} against the CPU: {name}", figure)
    if differing:
        sys.exit(f"These differ from the CPU: {'; '.join(differing)}.")


if __name__ == "__main__":
    print(json.dumps({name: found for name, found, _ in results()}))

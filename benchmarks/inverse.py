"""σmax over a grid of onsets and widths, with a fixed depth."""

import time

import jax
import numpy as np

import jaxsee as see
from benchmarks.baselines import NumpyRates
from benchmarks.harness import timed, versus

LIMIT, EVERY = 4e-6, 20


def main():
    jax.config.update("jax_enable_x64", True)
    ions, volume = (
        see.space_environment("interplanetary", 1.0).ions,
        see.SensitiveVolume(depth_um=1.0),
    )
    onset, width = np.meshgrid(np.linspace(0.5, 60, 200), np.linspace(2, 60, 200))
    curves = see.Weibull(1.0, onset, width, 1.5)
    ours = timed(lambda: see.max_sigma_sat(curves, ions, volume, LIMIT))
    numpy = NumpyRates(see.rate_table(ions, volume), np.float64)
    clock = time.perf_counter()
    theirs = [
        numpy.sigma_max(*point, 1.5, LIMIT)
        for point in zip(onset.flat[::EVERY], width.flat[::EVERY], strict=True)
    ]
    elapsed = (time.perf_counter() - clock) * EVERY
    assert np.allclose(
        np.ravel(see.max_sigma_sat(curves, ions, volume, LIMIT))[::EVERY], theirs, rtol=1e-6, atol=0
    )
    versus("σmax on 200 × 200 points, table included: a loop over `brentq`", ours, elapsed, "100×")

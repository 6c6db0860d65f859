"""A million IRPP rates and their gradients under plain vmap, and one rate for a new box."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxsee as see
from benchmarks.baselines import NumpyRates, nested_quadrature
from benchmarks.harness import in_turn, row, timed, versus

COUNT = 1_000_000
VOLUMES = {
    "fixed aspect": see.SensitiveVolume(aspect=0.2),
    "fixed depth": see.SensitiveVolume(depth_um=1.0),
}


def parameters(count, dtype):
    ends = np.array([[-8, -3], [0.5, 30], [2, 60], [0.7, 4]])
    values = np.random.default_rng(0).uniform(ends[:, :1], ends[:, 1:], (4, count))
    values[0] = 10 ** values[0]
    return values.astype(dtype)


@jax.jit
@jax.vmap
def floor(curve):
    """Three exponentials and a logarithm at each of 32 nodes, and nothing else: no table."""
    total, power = 0.0, 1 / curve.shape
    for depth in np.linspace(0, 5, 32).tolist():
        log_t = 2.3 - depth * curve.shape
        log_let = jnp.log(curve.onset + curve.width * jnp.exp(log_t * power))
        total += jnp.exp(log_t - jnp.exp(log_t) - 2 * log_let)
    return total


def many_rates(ions, dtype, name, volume):
    values = parameters(COUNT, dtype)
    curves = jax.tree.map(jnp.asarray, see.Weibull(*values))
    table = see.rate_table(ions, volume)
    numpy, tenth = NumpyRates(table, dtype), values[:, : COUNT // 10]
    rates, gradients = (
        jax.jit(jax.vmap(f, (0, None, None)))
        for f in (see.heavy_ion_rate, jax.grad(see.heavy_ion_rate))
    )
    works = {
        "vmap": lambda: rates(curves, ions, volume),
        "broadcast": lambda: see.heavy_ion_rate(curves, ions, volume),
        "on a table at hand": lambda: table.rate(curves),
        "vmap(grad)": lambda: gradients(curves, ions, volume),
        "floor": lambda: floor(curves),
        "the same in NumPy": lambda: numpy(tenth),
        "500 LETs in NumPy": lambda: numpy.on_let_grid(tenth),
    }
    times = dict(zip(works, in_turn(list(works.values()), 5), strict=True))
    expected = np.asarray(works["vmap"]())[: COUNT // 10]
    np.testing.assert_allclose(numpy(tenth), expected, rtol=1e-3)
    stored = rates.lower(curves, ions, volume).compile().memory_analysis().temp_size_in_bytes
    label = f"{np.dtype(dtype).name}, {name}"
    for work, (best, compiling) in times.items():
        each = best / (COUNT // 10 if "NumPy" in work else COUNT)
        figure = f"{1e9 * each:,.0f} ns a rate; {each * COUNT / times['vmap'][0]:.2g}× vmap"
        row(f"{label}: {work}", figure, compile_s=compiling)
    gap = np.quantile(np.abs(numpy.on_let_grid(tenth) / expected - 1), 0.99)
    row(label, f"vmap stores {stored / COUNT:.0f} bytes a rate; 500 LETs agree within {gap:.1%}")


def new_box(ions):
    curve, volume = (2e-5, 0.5, 30.0, 1.0), VOLUMES["fixed depth"]
    ours = timed(lambda: see.heavy_ion_rate(see.Weibull(*curve), ions, volume), 50)
    gap = (
        nested_quadrature(curve, ions, 1.0) / see.heavy_ion_rate(see.Weibull(*curve), ions, volume)
        - 1
    )
    theirs = timed(lambda: nested_quadrature(curve, ions, 1.0), 1)[0]
    versus(
        f"A rate for a new box and spectrum: nested `quad` (agrees within {abs(gap):.2%})",
        ours,
        theirs,
    )


def main():
    for dtype in (np.float32, np.float64):
        jax.config.update("jax_enable_x64", dtype is np.float64)
        ions = see.space_environment("interplanetary", 1.0).ions
        for name, volume in VOLUMES.items():
            many_rates(ions, dtype, name, volume)
    new_box(ions)

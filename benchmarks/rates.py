"""A million IRPP rates, one rate for a new box, and a rate with its gradient."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxsee as see
from benchmarks.baselines import NumpyRates, nested_quadrature
from benchmarks.harness import once, row, seconds, timed, versus
from jaxsee.curves import NODE_DEPTH
from jaxsee.rate.effective_flux import COLUMNS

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


@jax.jit(static_argnums=(1, 2))
def floor(values, block, reads=(), table=None):
    """The three exponentials and the logarithm that each node needs, and nothing else.

    For the profile, `reads` adds a table look-up at each of these offsets.
    """

    def one(curve):
        sigma, onset, width, shape = curve
        log_t = 2.7 - 5 * shape * jnp.asarray(NODE_DEPTH, shape.dtype)
        log_let = jnp.log(onset + width * jnp.exp(log_t / shape))
        log_term = log_t - jnp.exp(log_t) - 2 * log_let
        for offset in reads:
            row = (-10 * jnp.log(sigma)).astype(jnp.int32) * (len(reads) > 2)
            place = row * COLUMNS + (50 * log_let + 100).astype(jnp.int32) + offset
            log_term += table.at[place].get(mode="promise_in_bounds", wrap_negative_indices=False)
        return jnp.sum(jnp.exp(log_term))

    return jax.lax.map(one, values, batch_size=block)


def best_floor(columns, *look_ups):
    return min(
        timed(lambda block=block: floor(columns, block, *look_ups))[0]
        for block in (2000, 8000, 50000)
    )


def many_rates(ions, dtype):
    values, label = parameters(COUNT, dtype), np.dtype(dtype).name
    curves = jax.tree.map(jnp.asarray, see.Weibull(*values))
    columns = tuple(map(jnp.asarray, values))
    least, entries = best_floor(columns), jnp.linspace(-1, 0, 256 * COLUMNS, dtype=dtype)
    for reads in ((0, 1), (0, 1, COLUMNS, COLUMNS + 1)):
        row(
            f"The floor, {label}, with {len(reads)} table look-ups a node",
            seconds(best_floor(columns, reads, entries)),
        )
    for name, volume in VOLUMES.items():
        table = see.rate_table(ions, volume)
        numpy, ours = NumpyRates(table, dtype), timed(lambda table=table: table.rate(curves), 9)
        sample, expected = values[:, :5000], np.asarray(table.rate(curves))[:5000]
        assert np.allclose(numpy(sample), expected, rtol=1e-3, atol=0)
        difference = np.quantile(np.abs(numpy.on_let_grid(sample) / expected - 1), 0.99)
        work = f"1e6 rates, {label}, {name}"
        same = min(
            once(lambda numpy=numpy, size=size: numpy(values, size))
            for size in (256, 512, 1024, 2048)
        )
        versus(f"{work}: the same in NumPy", ours, same, "3×")
        grid = 10 * min(
            once(lambda numpy=numpy, size=size: numpy.on_let_grid(values[:, : COUNT // 10], size))
            for size in (32, 128)
        )
        versus(
            f"{work}: 500 LETs in NumPy (99 % agree within {difference:.1%})",
            (ours[0], None),
            grid,
            "40×",
        )
        row(f"{work}: over the floor", f"{ours[0] / least:.2g}× ({seconds(least)})", "4× at most")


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
        "200×",
    )


def with_gradient(ions):
    for name, volume in VOLUMES.items():
        table = see.rate_table(ions, volume)

        def rate(curve, table=table):
            return table.rate(curve)

        def alone(curve, volume=volume):
            return see.heavy_ion_rate(curve, ions, volume)

        many = jax.tree.map(jnp.asarray, see.Weibull(*parameters(102_400, float)))
        cases = {
            "one rate": (alone, see.Weibull(2e-5, 0.5, 30.0, 1.0), False),
            "1e5 rates": (rate, many, True),
        }
        for size, (function, curves, mapped) in cases.items():
            plain, both = (
                jax.jit((lambda c, f=f: jax.lax.map(f, c, batch_size=2048)) if mapped else f)
                for f in (function, jax.value_and_grad(function))
            )
            base, ours = (timed(lambda f=f, c=curves: f(c), 20) for f in (plain, both))
            row(
                f"With its gradient, {size}, {name}",
                f"{ours[0] / base[0]:.2g}× the cost of {seconds(base[0])}",
                "4× at most",
                ours[1],
            )


def main():
    for dtype in (np.float32, np.float64):
        jax.config.update("jax_enable_x64", dtype is np.float64)
        ions = see.space_environment("interplanetary", 1.0).ions
        many_rates(ions, dtype)
    new_box(ions)
    with_gradient(ions)

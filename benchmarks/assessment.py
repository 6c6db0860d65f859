"""Parts lists of growing length, and the slopes of their model."""

import jax

import jaxsee as see
from benchmarks.harness import once, peak_memory, row, seconds, timed

KNOWLEDGE = (
    {"sigma_sat": 1e-5, "onset": 8.0, "width": 20.0, "shape": 1.5},
    {"onset": 12.0},
    {"sigma": 2e-5, "sigma_let": 60.0},
    {"null_let": 60.0, "null_fluence": 1e6},
    {"technology": "bulk CMOS"},
)


def parts_list(count):
    """Every kind of evidence in turn; each seventh part has a spare."""
    return [
        see.Part(f"U{i}", "SEL", 2, 1 if i % 7 == 0 else 2, **KNOWLEDGE[i % 5])
        for i in range(count)
    ]


def main():
    jax.config.update("jax_enable_x64", True)
    quiet, event = (
        see.space_environment("interplanetary", 1.0, name) for name in ("solar-min", "worst-week")
    )
    compiles = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda name, *_, **__: compiles.append("backend_compile" in name)
    )

    def run(count, solar_event=event):
        mission = see.Mission(
            parts_list(count), quiet, 5, see.SensitiveVolume(depth_um=1.0), solar_event
        )
        return once(lambda: see.assess(mission))

    first, before = run(100), sum(compiles)
    small, large = run(100), run(1000)
    row(
        "1,000 parts × 10,000 samples, quiet time and solar event",
        seconds(large),
        first - small,
    )
    row(
        "The same over 100 parts",
        f"{large / small:.2g}×; {before} compilations, then {sum(compiles) - before}",
    )
    run(500, None)
    row("500 parts × 10,000 samples, quiet time", seconds(min(run(500, None) for _ in range(3))))
    row("Peak memory so far", peak_memory())

    orbit = see.space_environment("550km,98deg", 1.0, "mission-average", years=5)
    volume = see.SensitiveVolume(depth_um=1.0)
    model = see.mission_model(see.Mission(parts_list(1000), orbit, 5, volume))
    value = timed(lambda: model.evaluate(model.design), 3)
    slopes = timed(lambda: jax.grad(lambda one: model.evaluate(one).log_survival)(model.design), 3)
    row("The model of 1,000 parts in low orbit, with solar particles", seconds(value[0]), value[1])
    row(
        "All its slopes",
        f"{seconds(slopes[0])}, or {slopes[0] / value[0]:.2g} evaluations; {peak_memory()}",
        slopes[1],
    )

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


def protected_list(count):
    """Boards of ten rows with every kind of protection; every second has a hot or a cold spare."""
    boards = [
        see.Assembly(f"B{i}", 2, 1 + i % 2, "cold" if i % 4 == 2 else "hot")
        for i in range(count // 10)
    ]
    cell = {"sigma_sat": 2e-9, "onset": 2.5, "width": 20.0, "shape": 1.5, "bits": 1e7}
    rows = [
        *({"effect": "SEL", "coverage": 0.95, **known} for known in KNOWLEDGE),
        {"effect": "SEL", "coverage": 0.9, "duty": 0.3, **KNOWLEDGE[0]},
        {"effect": "SEFI", "coverage": 0.9, "uncaught_recovery_s": 3600, **KNOWLEDGE[0]},
        {"effect": "SEFI", "quantity": 2, "needed": 1, **KNOWLEDGE[0]},
        {"effect": "SEU", "ecc": "secded", "scrub_hours": 1, **cell},
        {"effect": "SEU", "tmr_domains": 20, "scrub_hours": 0.1, **cell},
    ]
    parts = [
        see.Part(f"U{i}", assembly=f"B{i // 10}", recovery_s=10, **rows[i % 10])
        for i in range(count)
    ]
    return parts, boards


def with_protection():
    orbit = see.space_environment("550km,98deg", 1.0)

    def run(count):
        parts, boards = protected_list(count)
        return once(
            lambda: see.assess(see.Mission(parts, orbit, 5, assemblies=boards), levers=False)
        )

    first, small = run(100), min(run(100) for _ in range(2))
    large = min(run(1000) for _ in range(2))
    row("1,000 protected parts in 100 assemblies, in low orbit", seconds(large), first - small)
    row("The same over 100 parts", f"{large / small:.2g}×")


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
        return once(lambda: see.assess(mission, levers=False))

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
    with_protection()

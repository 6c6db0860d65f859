"""Run each benchmark in a process of its own, so that its peak memory and compile times are too."""

import importlib
import os
import subprocess
import sys
import tempfile

from benchmarks.harness import ROOT, peak_memory, row

NAMES = [
    "rates",
    "fits",
    "inverse",
    "environment",
    "track",
    "posterior",
    "assessment",
    "logic",
    "latency",
    "server",
    "sampling",
    "accuracy",
    "agreement",
    "samplers",
    "calibration",
    "stopping",
    "planner",
]


def describe_machine():
    import platform

    import jax

    device = jax.devices()[0]
    print(
        f"{jax.device_count()} × {device.device_kind} ({device.platform}), {os.cpu_count()} "
        f"{platform.machine()} cores, "
        f"Python {platform.python_version()}, JAX {jax.__version__}\n\n"
        "| Work | Measured | Compile |\n|---|---|---|"
    )


def main(names):
    if names[:1] == ["--here"]:
        if names[1] == "machine":
            return describe_machine()
        importlib.import_module(f"benchmarks.{names[1]}").main()
        return row(f"Peak memory of `{names[1]}`", peak_memory())
    if unknown := set(names) - set(NAMES):
        sys.exit(f"Not a benchmark: {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    with tempfile.TemporaryDirectory() as cache:
        for name in ["machine", *(names or NAMES)]:
            command = [sys.executable, "-m", "benchmarks", "--here", name]
            subprocess.run(
                command, cwd=ROOT, env=os.environ | {"JAXSEE_CACHE_DIR": cache}, check=True
            )
    return None


main(sys.argv[1:])

"""Run each benchmark in a process of its own, so that its peak memory and compile times are too."""

import argparse
import contextlib
import importlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import ROOT, peak_memory, row

NAMES = [
    "device",
    "rates",
    "fits",
    "inverse",
    "environment",
    "track",
    "posterior",
    "assessment",
    "shields",
    "levers",
    "budget",
    "logic",
    "latency",
    "server",
    "sampling",
    "accuracy",
    "agreement",
    "boards",
    "samplers",
    "calibration",
    "proton_tests",
    "stopping",
    "planner",
]
# What says most about a device, and needs neither a browser nor reference data.
IN_A_REPORT = ["device", "rates", "inverse", "posterior", "assessment", "sampling"]


def describe_machine():
    import platform

    import jax

    import jaxsee

    device = jax.devices()[0]
    runtime = " ".join(device.client.platform_version.split())
    print(
        f"{jax.device_count()} × {device.device_kind} ({runtime}), {os.cpu_count()} "
        f"{platform.machine()} cores, Python {platform.python_version()}, JAX {jax.__version__}, "
        f"jaxsee {jaxsee.__version__}\n\n"
        "| Work | Measured | Compile |\n|---|---|---|"
    )


def run_here(name):
    if name == "machine":
        describe_machine()
        return
    try:
        importlib.import_module(f"benchmarks.{name}").main()
    except Exception as error:
        # Its first line only: a traceback would put the user's paths into the report.
        first_line = f"{type(error).__name__}: {error}".splitlines()[0]
        row(f"Error in `{name}`", first_line[:300])
        raise
    row(f"Peak memory of `{name}`", peak_memory())


def run_apart(name, cache, streams):
    """True if it ends well. Each row is passed on at once, so an interruption loses none."""

    def show(line):
        for stream in streams:
            print(line, end="", file=stream, flush=True)

    command = [sys.executable, "-m", "benchmarks", "--here", name]
    environment = os.environ | {"JAXSEE_CACHE_DIR": cache, "PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(
        command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, encoding="utf-8"
    ) as child:
        for line in child.stdout:
            show(line)
    if child.returncode:
        show(f"| `{name}` | FAILED with exit code {child.returncode} | |\n")
    return child.returncode == 0


def main():
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(NAMES)}")
    parser.add_argument("--report", type=Path, metavar="FILE", help="a new file for the figures")
    parser.add_argument("--here", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.here:
        run_here(asked.here)
        return
    if unknown := set(asked.names) - set(NAMES):
        parser.error(f"not a benchmark: {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    names, streams = asked.names or NAMES, [sys.stdout]
    with tempfile.TemporaryDirectory() as cache, contextlib.ExitStack() as files:
        if asked.report:
            names = list(dict.fromkeys(["device", *(asked.names or IN_A_REPORT)]))
            try:
                streams.append(files.enter_context(asked.report.open("x", encoding="utf-8")))
            except OSError as error:
                parser.error(f"cannot make {asked.report}: {error.strerror}.")
        failed = [name for name in ["machine", *names] if not run_apart(name, cache, streams)]
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}.")


main()

"""Timing, and the one form in which every benchmark prints its figures."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
REFERENCE_DATA = Path(os.environ.get("JAXSEE_REFERENCE_DATA") or ROOT.parent / "shared" / "data")


def once(work):
    import jax

    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start


def timed(work, repeats=5):
    """The best time of several, and how much longer the first call took: its compile time."""
    first, best = once(work), min(once(work) for _ in range(repeats))
    return best, max(first - best, 0.0)


def in_turn(works, repeats=7):
    """``timed`` for several works, taken in turn, so that a busy spell slows them all alike."""
    first, *later = ([once(work) for work in works] for _ in range(1 + repeats))
    best = map(min, zip(*later, strict=True))
    return [(time, max(slow - time, 0.0)) for time, slow in zip(best, first, strict=True)]


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{1e3 * value:.3g} ms"


def row(work, figure, compile_s=None):
    print(
        f"| {work} | {figure} | {'' if compile_s is None else f'{compile_s:.1f} s'} |",
        flush=True,
    )


def versus(work, ours, theirs):
    row(
        work,
        f"{theirs / ours[0]:.3g}× ({seconds(ours[0])} against {seconds(theirs)})",
        ours[1],
    )


def megabytes(usage):
    return usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)


def peak_memory():
    return f"{megabytes(resource.getrusage(resource.RUSAGE_SELF)):,.0f} MB"


def process(*arguments, **environment):
    """Wall time and peak megabytes of a new Python process."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen(
        [sys.executable, *map(str, arguments)], cwd=ROOT, env=os.environ | environment, **quiet
    )
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - start, megabytes(usage)

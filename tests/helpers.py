import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from jaxsee import JaxseeError

ROOT = Path(__file__).parent.parent
EXAMPLES, FIXTURES = ROOT / "examples", ROOT / "tests" / "fixtures"
DATA = Path(os.environ.get("JAXSEE_REFERENCE_DATA") or ROOT.parent / "shared" / "data")
ODD_NAMES = ["<b>R&D", "$x_1$", "=1+1", "µC Ω", "Процессор"]
# For a kernel that compiles for long. Its float32 is the harder case.
float64_is_slow = pytest.mark.parametrize(
    "precision", ["float32", pytest.param("float64", marks=pytest.mark.slow)], indirect=True
)


def close(actual, expected, rtol=1e-6, atol=0.0):
    """Relative, with no hidden absolute tolerance: most numbers here are tiny."""
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol, equal_nan=False)


def refuses(pattern):
    return pytest.raises(JaxseeError, match=pattern)


def fails(code, field, call, *arguments, **keywords):
    """The error of a call, which must have this code and blame this field."""
    with pytest.raises(JaxseeError) as caught:
        call(*arguments, **keywords)
    assert (caught.value.code, caught.value.field) == (code, field), caught.value
    return caught.value


def says(texts, words):
    return any(words in text for text in texts)


def reference(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as stream:
        return list(csv.DictReader(stream))


def reference_columns(name):
    return np.array([list(map(float, row.values())) for row in reference(name)]).T


def weibull(x, sigma, onset, width, shape):
    return sigma * -np.expm1(-((np.maximum(x - onset, 0) / width) ** shape))


def central_differences(f, point, step=1e-4):
    point = np.asarray(point, float)
    moves = np.diag(step * point)
    return np.array([(f(point + move) - f(point - move)) / (2 * move.sum()) for move in moves])


def python(*arguments, cwd=ROOT, **environment):
    """The standard output of a new interpreter, which must succeed."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout

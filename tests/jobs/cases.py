"""Inputs that the tests of several jobs share, so that they also share compiled code."""

from pathlib import Path

import numpy as np
from scipy import integrate

import jaxsee as see
from jaxsee import jobs
from tests.helpers import weibull

SPACE = {"orbit": "interplanetary", "shield": "1g/cm2"}
PLACE = SPACE | {"depth_um": 1}
# Each of these files holds FLUX / x² particles per cm² and day above x.
IONS, PROTONS, FLUX = {"ions": "creme96.LET"}, {"protons": "creme96.TFX"}, 108.573
WEIBULL = (1e-5, 5.0, 20.0, 1.5)
CURVE, VOLUME = see.Weibull(*WEIBULL), see.SensitiveVolume(depth_um=1.0)
GOOD, POOR, CLEAN = (f"examples/{name}runs.csv" for name in ("good_", "", "clean_"))
DAYS = 365.25


def run(name, **fields):
    request = getattr(jobs, f"{name.capitalize()}Request")(**fields)
    result = getattr(jobs, name)(request)
    for note in result.notes:
        for remedy in note.remedies:
            assert "." in remedy.field or remedy.field in type(request).model_fields, note
    return result


def folded(parameters):
    """With the spectrum of the fixtures."""
    return integrate.quad(
        lambda x: weibull(x, *parameters) * 2 * FLUX / x**3, parameters[1], np.inf
    )[0]


def codes(notes):
    return [note.code for note in notes]


def note(result, code):
    (found,) = (note for note in result.notes if note.code == code)
    return found


def text(result):
    return "\n".join(block for block in result.summary() if isinstance(block, str))


def tables(result):
    return [block for block in result.summary() if not isinstance(block, str)]


def table_with(result, heading):
    return next(rows for rows in tables(result) if heading in rows[0])


def good_runs(name, heading=lambda line: line, row=lambda line: line):
    """A copy of the good test with changed lines."""
    first, *rows = (line for line in Path(GOOD).read_text().splitlines() if line[0] != "#")
    Path(name).write_text("\n".join([heading(first), *map(row, rows)]) + "\n", "utf-8")
    return name


def per_bit_runs(bits):
    return good_runs("per_bit.csv", lambda line: f"{line},bits", lambda line: f"{line},{bits}")


def mission(part, environment='orbit = "interplanetary"\nshield = "1g/cm2"', top="", depth=1):
    geometry = f"[geometry]\ndepth_um = {depth}\n" if depth else ""
    Path("one.toml").write_text(
        f"format = 1\nyears = 2\n{top}\n[environment]\n{environment}\n{geometry}"
        f'[[parts]]\nname = "U1"\neffect = "SEL"\n{part}\n'
    )
    return "one.toml"


def labelled(ax, start):
    """The x and y of the line whose label starts so."""
    (line,) = (line for line in ax.get_lines() if line.get_label().startswith(start))
    return line.get_xdata(), line.get_ydata()

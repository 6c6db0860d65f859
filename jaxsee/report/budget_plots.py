"""Plots of a test budget."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from jaxsee.report.figures import BLUE, GREEN, ORANGE, axes, label_rows
from jaxsee.system.budget.result import BudgetTest

_MOST_ROWS = 20


def _first(tests: Sequence[BudgetTest], ax: Axes) -> Sequence[BudgetTest]:
    """Those that get a row."""
    shown = tests[:_MOST_ROWS]
    label_rows(ax, [f"{test.part} ({test.effect})" for test in shown])
    if len(shown) < len(tests):
        ax.set_title(f"The {len(shown)} of {len(tests):,} tests that are likeliest to fail")
    return shown


def plot_fluences(tests: Sequence[BudgetTest], ax: Axes) -> None:
    shown = _first(tests, axes(ax, xlabel="clean fluence (ions/cm²)", xscale="log"))
    rows = np.arange(len(shown))
    both = np.array([(test.fluence, test.poisson_fluence) for test in shown])
    both[np.isinf(both)] = np.nan
    ax.barh(rows - 0.19, both[:, 0], 0.36, color=BLUE, label="planned")
    ax.barh(rows + 0.19, both[:, 1], 0.36, color=ORANGE, label="for the same share with no prior")
    ax.set_xlim(np.nanmin(both) / 10, 3 * np.nanmax(both))
    ax.legend(fontsize=9, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.14))


def plot_chances(tests: Sequence[BudgetTest], ax: Axes) -> None:
    shown = _first(tests, axes(ax, xlabel="chance that the test is clean (%)", xlim=(0, 115)))
    chances = [100 * test.chance_clean for test in shown]
    bars = ax.barh(range(len(shown)), chances, 0.7, color=GREEN)
    ax.bar_label(bars, [f"{chance:.0f} %" for chance in chances], padding=3, size=9)
    ax.set_xticks(range(0, 101, 20))

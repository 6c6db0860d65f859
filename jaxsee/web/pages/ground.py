"""Soft errors on the ground: bit flips in a memory, and the sensitive gates of a netlist."""

import functools
from collections.abc import Callable, Sequence

from jaxsee import jobs
from jaxsee._core.display import format_cell, format_probability
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Watcher
from jaxsee.notes import Named, listed, warning
from jaxsee.report.spreadsheet import csv_bytes
from jaxsee.web.documents.desk import Desk
from jaxsee.web.forms import Form, fields_of
from jaxsee.web.frame import is_still_made_up, label_the_example, side_by_side
from jaxsee.web.inputs import heading
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Section, Shown, charts_of
from jaxsee.web.values import GroundEntries, Values

_MEMORY_FIRST = ("size", "hours", "altitude_m", "fit_per_mbit", "ser", "ecc", "scrub_hours")
_OF_CELLS = ("liberty", "top")


def _bit_flips(values: Values, progress: Watcher) -> Shown:
    asked = Asked.of(jobs.memory, values)
    result = asked.result(jobs.MemoryResult, progress)
    figures = {f"Expected bit flips in {result.hours:,g} h": format_cell(result.expected_upsets)}
    if left := result.protection:
        figures = {
            "Chance of an uncorrectable error": format_probability(left.uncorrectable_probability),
            "Uncorrectable errors": format_cell(left.uncorrectable_errors),
            **figures,
        }
    else:
        figures["Chance of at least one"] = format_probability(result.probability)
    figures["FIT of the bit flips"] = format_cell(result.fit)
    # Its first two lines hold only those figures.
    blocks = result.summary()[2:]
    section = Section("Bit flips", None, figures, blocks, charts_of(result), notes=result.notes)
    return Shown(asked, [section])


def _ranking(result: jobs.LogicResult) -> bytes:
    return csv_bytes(result.rates.nodes())


def _hardening(result: jobs.LogicResult) -> bytes:
    return csv_bytes(result.hardening.gates)


def _sensitive_gates(values: Values, progress: Watcher) -> Shown:
    """A library may be left over from the last netlist, and must not block one with no cells."""
    asked, unused = Asked.of(jobs.logic, values), []
    try:
        result = asked.result(jobs.LogicResult, progress)
    except JaxseeError as error:
        left_over = [Named(name) for name in _OF_CELLS if name in asked.given]
        if (error.code, error.field) != ("no-effect", "netlist") or not left_over:
            raise
        asked = Asked.of(jobs.logic, values | dict.fromkeys(_OF_CELLS, ""))
        result = asked.result(jobs.LogicResult, progress)
        text = "This netlist has no library cells or modules, so it is read without "
        unused = [warning("no-effect", text, listed(left_over, "and"), ".")]
    figures = {
        "FIT": format_cell(float(result.rates.fit)),
        "Gates": format_cell(result.circuit.gates),
        "Flip-flops": format_cell(result.circuit.flip_flops),
    }
    downloads = [asked.download("Every node, ranked", "nodes.csv", jobs.LogicResult, _ranking)]
    if result.hardening.gates:
        names = "Gates to harden", "hardening.csv"
        downloads.append(asked.download(*names, jobs.LogicResult, _hardening))
    section = Section(
        "Sensitive gates",
        figures=figures,
        blocks=result.summary(),
        charts=charts_of(result),
        notes=[*unused, *result.notes],
        downloads=downloads,
    )
    return Shown(asked, [section])


def _calculator(
    desk: Desk[GroundEntries],
    values: Values,
    request: type[jobs.Request],
    first: Sequence[str],
    made_up: str,
    label: str,
    work: Callable[[Values, Watcher], Shown],
) -> None:
    """``made_up`` is the field whose value makes it the example."""

    async def run() -> None:
        await runner.show(output, functools.partial(work, dict(values)))

    form_side, result_side = side_by_side()
    with form_side:
        form = Form(fields_of(request), values, first, lambda name: desk.changed(label + name))
        label_the_example(desk, form, "it is made up.", lambda: is_still_made_up(form, made_up))
    with result_side:
        runner = Runner(desk, form, label, run)
        output = runner.output()
    runner.show_kept()


def ground_page(desk: Desk[GroundEntries]) -> None:
    heading("A memory")
    memory = desk.content.memory, jobs.MemoryRequest, _MEMORY_FIRST, "fit_per_mbit"
    _calculator(desk, *memory, "Count bit flips", _bit_flips)
    heading("A netlist")
    logic = desk.content.logic, jobs.LogicRequest, jobs.LogicRequest.essentials, "netlist"
    _calculator(desk, *logic, "Find sensitive gates", _sensitive_gates)

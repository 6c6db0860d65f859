"""Soft errors on the ground: bit flips in a memory, and the sensitive gates of a netlist."""

import functools
from collections.abc import Callable

from jaxsee import jobs
from jaxsee._core.display import format_cell, format_probability
from jaxsee.jobs.base import Watcher
from jaxsee.web import examples
from jaxsee.web.forms import Form, fields_of
from jaxsee.web.frame import example_form, introduction, side_by_side
from jaxsee.web.results import heading
from jaxsee.web.runner import Runner
from jaxsee.web.shown import Asked, Section, Shown, charts_of
from jaxsee.web.tabs import Tab
from jaxsee.web.values import Values
from jaxsee.web.worker import Worker

_MEMORY_FIRST = ("size", "hours", "altitude_m", "fit_per_mbit", "ser", "ecc", "scrub_hours")


def _bit_flips(values: Values, progress: Watcher) -> Shown:
    asked = Asked.of(jobs.memory, values)
    result = asked.result(jobs.MemoryResult, progress)
    figures = {
        "Expected bit flips": format_cell(result.expected_upsets),
        "Chance of at least one": format_probability(result.probability),
        "FIT": format_cell(result.fit),
    }
    if result.protection:
        figures["Uncorrectable errors"] = format_cell(result.protection.uncorrectable_errors)
    # Its first two lines hold only those figures.
    blocks = result.summary()[2:]
    section = Section("Bit flips", None, figures, blocks, charts_of(result), notes=result.notes)
    return Shown(asked, [section])


def _sensitive_gates(values: Values, progress: Watcher) -> Shown:
    asked = Asked.of(jobs.logic, values)
    result = asked.result(jobs.LogicResult, progress)
    figures = {
        "FIT": format_cell(float(result.rates.fit)),
        "Gates": format_cell(result.circuit.gates),
        "Flip-flops": format_cell(result.circuit.flip_flops),
    }
    section = Section(
        "Sensitive gates", None, figures, result.summary(), charts_of(result), notes=result.notes
    )
    return Shown(asked, [section])


def _calculator(
    worker: Worker,
    make_form: Callable[[], Form],
    label: str,
    work: Callable[[Values, Watcher], Shown],
) -> None:
    async def run() -> None:
        await runner.show(output, functools.partial(work, dict(form.values)))

    form_side, result_side = side_by_side()
    with form_side:
        form = make_form()
    with result_side:
        runner = Runner(worker, form, label, run)
        output = runner.output()


def ground_page(tab: Tab, worker: Worker) -> None:
    introduction("Ground", "Soft errors from atmospheric neutrons, at sea level or in flight.")
    heading("A memory")
    _calculator(
        worker,
        lambda: example_form(
            "it is made up.",
            lambda: tab.memory.get("fit_per_mbit") == examples.memory()["fit_per_mbit"],
            fields_of(jobs.MemoryRequest),
            tab.memory,
            _MEMORY_FIRST,
        ),
        "Count bit flips",
        _bit_flips,
    )
    heading("A netlist")
    _calculator(
        worker,
        lambda: example_form(
            "it is made up.",
            lambda: tab.logic.get("netlist") == examples.NETLIST,
            fields_of(jobs.LogicRequest),
            tab.logic,
            jobs.LogicRequest.essentials,
        ),
        "Find sensitive gates",
        _sensitive_gates,
    )

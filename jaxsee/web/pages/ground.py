"""Soft errors on the ground: bit flips in a memory, and the sensitive gates of a netlist."""

import functools
from collections.abc import Callable

from jaxsee import jobs
from jaxsee._display import format_cell, format_probability
from jaxsee.jobs.base import Watcher
from jaxsee.web import examples
from jaxsee.web.forms import Form, fields_of
from jaxsee.web.frame import example_label, introduction, side_by_side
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
    is_the_example: Callable[[], bool],
    label: str,
    work: Callable[[Values, Watcher], Shown],
) -> None:
    async def run() -> None:
        await runner.show(output, functools.partial(work, dict(form.values)))

    form_side, result_side = side_by_side()
    with form_side:
        example = example_label("it is made up.").set_visibility(is_the_example())
        form = make_form()
    with result_side:
        runner = Runner(worker, form, label, run)
        output = runner.output()
    form.listeners.append(lambda _: example.set_visibility(is_the_example()))


def ground_page(tab: Tab, worker: Worker) -> None:
    introduction("Ground", "Soft errors from atmospheric neutrons, at sea level or in flight.")
    heading("A memory")
    _calculator(
        worker,
        lambda: Form(fields_of(jobs.MemoryRequest), tab.memory, _MEMORY_FIRST),
        lambda: tab.memory.get("fit_per_mbit") == examples.memory()["fit_per_mbit"],
        "Count bit flips",
        _bit_flips,
    )
    heading("A netlist")
    _calculator(
        worker,
        lambda: Form(fields_of(jobs.LogicRequest), tab.logic, jobs.LogicRequest.essentials),
        lambda: tab.logic.get("netlist") == examples.NETLIST,
        "Find sensitive gates",
        _sensitive_gates,
    )

"""Sending a tested part to the mission, with the way that its table is read."""

from collections.abc import Mapping

from nicegui import ui

from jaxsee import jobs
from jaxsee._core.domains import EFFECTS
from jaxsee.errors import JaxseeError
from jaxsee.jobs.mission.keys import RunsKeys
from jaxsee.notes import Named
from jaxsee.web.forms import Form
from jaxsee.web.inputs import open_dialog
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.part_rows import PartRow
from jaxsee.web.runner import sentence

_OF_THE_PART = ("bits", "die_area_cm2", "depth_um")
_NOT_IN_A_MISSION = (
    *("fix", "bound", "prior", "calibration_error", "depth_spread", "file_options"),
    *("proton_weibull", "bendel", "no_protons", "aspect", "elongation", "cells", "funnel_um"),
)


def send_part(
    draft: MissionDraft, fit: jobs.FitResult, typed: Mapping[str, object], name: str, effect: str
) -> None:
    """A row of that name and effect gets the runs in place of its evidence."""
    request, is_of_ions = fit.request, fit.runs.particle == "ion"
    rows = (row for row in draft.rows if row.filled.get("name") == name)
    row = next((row for row in rows if row.filled.get("effect") == effect), None)
    if not name:
        raise JaxseeError("every part needs a name.", code="missing")
    if row is None and not is_of_ions and fit.one_energy is None:
        text = "proton runs join a part that the mission has already. Give its name and effect."
        raise JaxseeError(text, code="missing")
    table = draft.add_file(request.runs)
    if row is None:
        draft.rows.append(row := PartRow(cells={"name": name, "effect": effect}))
    draft.before_changing([row])
    key = "runs" if is_of_ions else "proton_runs"
    row.enter(key, table)
    options = request._given(*(one for one in RunsKeys.model_fields if one != "file"))
    row.reading[key] = request.model_dump(mode="json", include=set(options))
    if is_of_ions or (fit.one_energy and row.evidence in ("technology", "proton")):
        row.enter("evidence", "runs" if is_of_ions else "proton")
        row.cells |= {key: str(typed[key]) for key in _OF_THE_PART if typed.get(key)}


def ask_to_send(draft: MissionDraft, fit: jobs.FitResult, form: Form) -> None:
    def send() -> None:
        try:
            send_part(draft, fit, form.values, str(name.value or "").strip(), effect.value)
        except JaxseeError as error:
            problem.set_text(f"Error: {sentence(str(error))}")
        else:
            ui.navigate.to("/")

    with open_dialog():
        name = ui.input("Name of the part").props("outlined dense autofocus")
        effect = ui.select(list(EFFECTS), label="Effect", value="SEL").props("outlined dense")
        ui.label("If the mission has this part and effect, the runs become its evidence.")
        if lost := [form.spell(Named(one)) for one in _NOT_IN_A_MISSION if form.values.get(one)]:
            text = f"Warning: these do not go with it, so its rate will differ: {', '.join(lost)}."
            ui.label(text).classes("note warning")
        problem = ui.label().classes("text-negative").props("role=alert")
        ui.button("Send", on_click=send).props("no-caps")
    name.on("keydown.enter", send)

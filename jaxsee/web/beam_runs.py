"""The list of runs on the page, with the form that adds one."""

from collections.abc import Callable

from nicegui import ui

from jaxsee._core.display import format_cell
from jaxsee.errors import JaxseeError
from jaxsee.jobs.faults import checked
from jaxsee.web.beam_log import BeamLog, Run
from jaxsee.web.forms import Form
from jaxsee.web.inputs import quiet_button
from jaxsee.web.mission.part_rows import as_cell
from jaxsee.web.results import heading
from jaxsee.web.runner import sentence
from jaxsee.web.values import Values, given_fields

_EDIT = """
<q-td :props="props">
  <q-btn flat dense no-caps color="primary" label="Take back"
         :aria-label="'Take back run ' + props.row.number"
         @click="$parent.$emit('back', props.row.number)" />
</q-td>
"""
_LABELS = {"number": "Run", "ion": "Ion", "let": "LET", "proton_mev": "Proton MeV"}
_LABELS |= {"tilt_deg": "Tilt", "fluence": "Fluence", "events": "Events", "back": ""}


class BeamRuns:
    def __init__(self, log: BeamLog, on_change: Callable[[], object]) -> None:
        self._log, self._on_change = log, on_change
        self._typed: Values = {}
        with ui.element("section").classes("card").props("aria-label=Runs"):
            with ui.element().classes("headline"):
                heading("Runs so far")
                self._download = quiet_button("Run table", self._save, "download").props("dense")
            columns = [
                {"name": key, "field": key, "label": label, "align": "left"}
                for key, label in _LABELS.items()
            ]
            self._table = ui.table(rows=[], columns=columns, row_key="number")
            self._table.props("flat dense bordered").add_slot("body-cell-back", _EDIT)
            self._table.on("back", lambda event: self._take_back(int(event.args)))
            with ui.element().classes("in-a-row").on("keydown.enter", self._add):
                self._form = Form(Run.descriptions(), self._typed, list(Run.model_fields))
            with ui.element().classes("buttons"):
                ui.button("Add the run", icon="add", on_click=self._add).props("no-caps unelevated")
        self._show()

    def _show(self) -> None:
        self._table.rows = [
            {"number": number} | {key: format_cell(value) for key, value in run}
            for number, run in enumerate(self._log.runs, 1)
        ]
        idle = ("ion", "let") if self._log.proton_mev else ("proton_mev",)
        self._table.props["visible-columns"] = [key for key in _LABELS if key not in idle]
        self._table.set_visibility(bool(self._log.runs))
        self._download.set_visibility(bool(self._log.runs))

    def _save(self) -> None:
        table = self._log.table()
        ui.download.content(table.content, table.name)

    def _add(self) -> None:
        try:
            self._log.add(checked(Run, given_fields(Run.descriptions(), self._typed)))
        except JaxseeError as error:
            self._form.mark(error.field, sentence(error.wording.spelled(self._form.spell)))
            return
        # The beam stays, but a count must never be entered twice by a second press.
        for name in ("fluence", "events"):
            self._form.set(name, "")
        self._show()
        self._on_change()

    def _take_back(self, number: int) -> None:
        """Into the form, from where it can be mended and added again."""
        if 1 <= number <= len(self._log.runs):
            for name, value in self._log.runs.pop(number - 1):
                self._form.set(name, "" if value is None else as_cell(value))
            self._show()
            self._on_change()

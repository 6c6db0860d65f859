"""The list of runs on the page, with the form that adds one and the dialog that edits one."""

from collections.abc import Callable

from nicegui import ui

from jaxsee._core.display import format_cell
from jaxsee.errors import JaxseeError
from jaxsee.jobs.faults import checked
from jaxsee.web.archives import download_name
from jaxsee.web.beam.log import BeamLog, Run
from jaxsee.web.documents.desk import Desk
from jaxsee.web.forms import Form
from jaxsee.web.inputs import main_button, open_dialog, quiet_button
from jaxsee.web.mission.part_rows import as_cell
from jaxsee.web.values import Values

RUN_TABLE = "runs.csv"
_ROW = """
<q-tr :props="props" :class="{'left-out': !props.row.counts}">
  <q-td v-for="column in props.cols" :key="column.name" :props="props">
    <q-btn v-if="column.name === 'edit'" flat dense no-caps color="primary" label="Edit"
           :aria-label="'Edit run ' + props.row.number"
           @click="$parent.$emit('edit', props.row.number)" />
    <span v-else>{{ column.value }}</span>
  </q-td>
</q-tr>
"""
_LABELS = {"number": "Run", "edit": "", "ion": "Ion", "let": "LET", "proton_mev": "Proton MeV"}
_LABELS |= {"tilt_deg": "Tilt", "fluence": "Fluence", "events": "Events"}


def _run_form(values: Values, changed: Callable[[str], object] = lambda _: None) -> Form:
    with ui.element().classes("in-a-row"):
        return Form(Run.descriptions(), values, list(Run.model_fields), changed)


class BeamRuns:
    """``judge`` is called whenever the runs that count have changed."""

    def __init__(self, desk: Desk[BeamLog], judge: Callable[[], object]) -> None:
        self._desk, self._log, self._judge = desk, desk.content, judge
        with ui.element("section").classes("card").props("aria-label=Runs"):
            with ui.element().classes("headline"):
                self._heading = ui.element("h2")
                self._download = quiet_button("Run table", self._save, "download").props("dense")
            columns = [
                {"name": key, "field": key, "label": label, "align": "left"}
                for key, label in _LABELS.items()
            ]
            self._table = ui.table(rows=[], columns=columns, row_key="number")
            self._table.props("flat dense bordered").add_slot("body", _ROW)
            self._table.on("edit", lambda event: self._edit(int(event.args)))
            self._form = _run_form(self._log.next_run, lambda name: desk.changed(f"run.{name}"))
            self._form.on_enter(self._add)
            with ui.element().classes("buttons"):
                main_button("Add the run", self._add, "add")
        with self._heading:
            self._title = ui.label()
        desk.on_change.append(self._show_title)
        self._show_title()
        self._show()

    def _show_title(self) -> None:
        """Whoever enters a run must see which test it goes to."""
        self._title.set_text(f"Runs of “{self._desk.title}”")

    def _show(self) -> None:
        log = self._log
        self._table.rows = [
            {key: format_cell(value) for key, value in run}
            | {"number": number, "counts": number not in log.left_out}
            for number, run in enumerate(log.runs, 1)
        ]
        is_of_protons = any(run.proton_mev for run in log.runs)
        idle = ("ion", "let") if is_of_protons else ("proton_mev",)
        self._table.props["visible-columns"] = [key for key in _LABELS if key not in idle]
        self._table.set_visibility(bool(log.runs))
        self._download.set_visibility(bool(log.counted))

    def _runs_changed(self) -> None:
        self._show()
        self._desk.changed()
        self._judge()

    def _save(self) -> None:
        ui.download.content(self._log.table(), download_name(self._desk.title, RUN_TABLE))

    def _put(self, number: int, form: Form) -> bool:
        try:
            self._log.put(number, checked(Run, form.given()))
        except JaxseeError as error:
            form.mark(error.field, form.worded(error))
            return False
        form.mark(None, None)
        return True

    def _add(self) -> None:
        if self._put(len(self._log.runs) + 1, self._form):
            # The beam stays, but a count must never be entered twice by a second press.
            for name in ("fluence", "events"):
                self._form.put(name, "")
            self._runs_changed()

    def _edit(self, number: int) -> None:
        """The run stays as it is until the change is saved."""

        def save() -> None:
            if self._put(number, form):
                dialog.close()
                self._runs_changed()

        def count_or_leave_out() -> None:
            (log.left_out.add if counts else log.left_out.discard)(number)
            dialog.close()
            self._runs_changed()

        log, counts = self._log, number not in self._log.left_out
        typed: Values = {key: as_cell(x) for key, x in log.runs[number - 1] if x is not None}
        with open_dialog(f"Run {number}", wide=True) as dialog:
            form = _run_form(typed)
            form.on_enter(save)
            with ui.element().classes("buttons"):
                main_button("Save the run", save)
                quiet_button("Leave it out" if counts else "Count it again", count_or_leave_out)

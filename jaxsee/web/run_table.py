"""A run table as it was understood, with a menu for each column and a click for each run."""

import functools

from nicegui import events, ui

from jaxsee.io.runs.survey import ROLE_NAMES, Survey, SurveyedColumn
from jaxsee.web.forms import Form
from jaxsee.web.inputs import heading
from jaxsee.web.runner import Runner
from jaxsee.web.values import lines_of, with_entries

_NOT_USED = "not used"
_MOST_COLUMNS = 60
_ROW = """
<q-tr :props="props" :class="{'left-out': !props.row.used}"
      @click="$parent.$emit('toggle', props.row.line)">
  <q-td v-for="column in props.cols" :key="column.name" :props="props">
    <q-checkbox v-if="column.name === 'used'" dense :model-value="props.row.used"
                :aria-label="'Use the run on line ' + props.row.line"
                @update:model-value="$parent.$emit('toggle', props.row.line)" />
    <span v-else>{{ column.value }}</span>
  </q-td>
</q-tr>
"""


class RunTable:
    """It changes the form's options for reading a table, so the command shown does the same."""

    def __init__(self, form: Form, runner: Runner) -> None:
        self._form, self._runner = form, runner
        self._survey: Survey | None = None
        with ui.element("section").classes("card").props("aria-label=Runs") as self._card:
            heading("How each column was understood")
            self._menus = ui.element().classes("columns")
            ui.label("Click a run, here or in the chart, to leave it out.").classes("hint")
            self._table = ui.table(rows=[], columns=[], row_key="line", pagination=12)
        self._table.props("flat dense bordered").classes("runs").add_slot("body", _ROW)
        self._table.on("toggle", lambda event: self.toggle(int(event.args)))
        self.show(None)

    def show(self, survey: Survey | None) -> None:
        earlier, self._survey = self._survey, survey
        self._card.set_visibility(survey is not None)
        if survey is None:
            return
        columns = survey.columns[:_MOST_COLUMNS]
        if earlier is None or earlier.columns != survey.columns:
            with self._menus.clear():
                for place, column in enumerate(columns):
                    self._menu(place, column)
        labels = {"used": "Use", "line": "Line"}
        labels |= {f"c{place}": column.heading for place, column in enumerate(columns)}
        self._table.columns = [
            {"name": key, "field": key, "label": label, "align": "left"}
            for key, label in labels.items()
        ]
        kept = set(survey.kept)
        self._table.rows = [
            {"used": row.line in kept, "line": row.line}
            | {f"c{place}": row.cell(place) for place in range(len(columns))}
            for row in survey.rows
        ]

    @property
    def events_heading(self) -> str:
        columns = self._survey.columns if self._survey else []
        return next((x.heading for x in columns if x.role == "events" and x.reading), "")

    def _menu(self, place: int, column: SurveyedColumn) -> None:
        menu = ui.select(
            {name: name.replace("_", " ") for name in (_NOT_USED, *ROLE_NAMES)},
            label=column.heading or f"Column {place + 1}",
            value=column.role if column.role and column.reading else _NOT_USED,
            on_change=functools.partial(self._choose_role, place),
        ).props("outlined dense options-dense hide-bottom-space")
        hint = f"Its heading suggests {column.role}." if column.role else ""
        menu.props["hint"] = f"Read as {column.reading}." if column.reading else hint

    def _name_of(self, survey: Survey, place: int) -> str:
        """By its heading where that can only mean this column, and else by its number."""
        text = survey.columns[place].heading
        is_unique = [column.heading for column in survey.columns].count(text) == 1
        is_plain = text[:1].isalpha() and text.isprintable() and not set(text) & set("=!+")
        return text if is_unique and is_plain and text.lower() != "none" else str(place + 1)

    def _choose_role(self, place: int, event: events.ValueChangeEventArguments[str]) -> None:
        if (survey := self._survey) is None:
            return
        name, before = self._name_of(survey, place), survey.columns[place].role
        lines = lines_of(self._form.values.get("columns"))
        others = "\n".join(line for line in lines if line.partition("=")[2].strip() != name)
        chosen = {event.value: name}
        if event.value == _NOT_USED:
            chosen = {before: "none"} if before else {}
        self._form.set("columns", with_entries(others, chosen))
        self._survey = survey._replace(columns=[])
        self._runner.run()

    def toggle(self, line: int) -> None:
        survey, form = self._survey, self._form
        if survey is None or not survey.columns:
            return
        field, entry, separator = "skip_lines", str(line), ","
        entries = str(form.values.get(field, "")).replace(",", " ").split()
        if survey.key_column is not None and entry not in entries:
            cell = next(row for row in survey.rows if row.line == line).cell(survey.key_column)
            field, separator = "exclude", "\n"
            entry = f"{self._name_of(survey, survey.key_column)}={cell}"
            entries = lines_of(form.values.get(field))
        if entry in entries:
            entries.remove(entry)
        elif line in survey.kept:
            entries.append(entry)
        else:
            ui.notify(f"Line {line} is left out by a filter or by the reader. See the notes.")
            return
        form.set(field, separator.join(entries))
        self._runner.run()

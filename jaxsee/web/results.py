"""Showing a result: its numbers, the notes beside them, its charts, and how to reproduce it."""

import functools
import html
import json
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from nicegui import ui

from jaxsee._core.display import Block, Row, format_cell
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.base import Watcher
from jaxsee.notes import Named, Note, Remedy, Wording, by_severity
from jaxsee.web import reproduce
from jaxsee.web.archives import zipped
from jaxsee.web.charts import Chart
from jaxsee.web.forms import is_complete
from jaxsee.web.inputs import heading, quiet_button
from jaxsee.web.shown import Asked, Download, Section, Shown

_ICONS = {"good": "check_circle", "bad": "cancel", "open": "help", "doubtful": "error"}
_LONGEST_ON_A_LINE = 60
OnPoint = Callable[[float, float], object]


class Remedies(Protocol):
    """What the button of a remedy can do to its page."""

    def spell(self, named: Named) -> str: ...
    def offers(self, field: str) -> bool: ...
    def apply(self, remedy: Remedy) -> None: ...


class Actions(Remedies, Protocol):
    async def download(self, download: Download) -> None: ...


def _table(rows: Sequence[Row]) -> Iterator[str]:
    sides = ["text" if isinstance(value, str) else "number" for value in rows[0].values()]

    # A table of sentences wraps, where one of numbers keeps each row on a line.
    is_wordy = any(len(str(cell)) > _LONGEST_ON_A_LINE for row in rows for cell in row.values())

    def line(tag: str, cells: Sequence[object]) -> str:
        texts = (html.escape(format_cell(cell)) for cell in cells)
        pairs = zip(sides, texts, strict=True)
        return "".join(f'<{tag} class="{side}">{text}</{tag}>' for side, text in pairs)

    yield f'<div class="scrolls" tabindex="0"><table class="{"wordy" * is_wordy}">'
    yield f"<tr>{line('th', list(rows[0]))}</tr>"
    yield from (f"<tr>{line('td', list(row.values()))}</tr>" for row in rows)
    yield "</table></div>"


def _blocks(blocks: Sequence[Block], actions: Actions) -> None:
    pieces: list[str] = []
    remedies = [one for block in blocks if isinstance(block, Wording) for one in block.remedies]
    for block in filter(None, blocks):
        if isinstance(block, str):
            text = block.spelled(actions.spell) if isinstance(block, Wording) else block
            pieces.append(f"<p>{html.escape(text)}</p>")
        else:
            pieces += _table(block)
    if pieces:
        ui.html("".join(pieces)).classes("blocks")
    remedy_buttons(remedies, actions)


def remedy_buttons(remedies: Sequence[Remedy], actions: Remedies) -> None:
    if offered := [remedy for remedy in remedies if actions.offers(remedy.field)]:
        with ui.element().classes("buttons"):
            for remedy in offered:
                verb = "Use" if is_complete(remedy.value) else "Go to"
                label = f"{verb} {actions.spell(remedy)}"
                quiet_button(label, functools.partial(actions.apply, remedy)).props("dense")


def show_error(error: JaxseeError, text: str, actions: Remedies) -> None:
    remedies = list(error.wording.remedies)
    if error.field and error.field not in [remedy.field for remedy in remedies]:
        remedies.append(Remedy(error.field))
    ui.label(f"Error: {text}").props["data-code"] = error.code
    remedy_buttons(remedies, actions)


def _note(note: Note, actions: Actions) -> None:
    with ui.element().classes(f"note {note.severity}") as box:
        box.props["data-code"] = note.code
        start = "Warning: " if note.severity == "warning" else ""
        ui.label(start + note.spelled(actions.spell))
        remedy_buttons(note.remedies, actions)


def folded(title: str, fill: Callable[[], object]) -> None:
    """Its content is made when it is first opened."""

    def opened() -> None:
        if not expansion.default_slot.children:
            with expansion:
                fill()

    expansion = ui.expansion(title, on_value_change=opened).props("dense").classes("folded")


def show_notes(notes: Sequence[Note], actions: Actions) -> None:
    """Warnings are never folded away."""
    assumptions, warnings = by_severity(notes)
    for note in warnings:
        _note(note, actions)

    def show_assumptions() -> None:
        for note in assumptions:
            _note(note, actions)

    if assumptions:
        title = f"{len(assumptions)} assumption{'s' * (len(assumptions) > 1)}"
        folded(title, show_assumptions)


class _Plotly(ui.element, component="chart.js"):
    pass


class _Plot:
    """The title is the page's own text, which wraps and which no toolbar covers."""

    def __init__(self, on_point: OnPoint | None) -> None:
        with ui.element() as self.box:
            self._title = ui.label().classes("chart-title")
            self._plotly = _Plotly().props("role=figure")
        if on_point:
            self._plotly.on("point", lambda event: on_point(*event.args))

    def show(self, chart: Chart) -> None:
        self._title.set_text(chart.title)
        label = f"Chart: {chart.description}"
        self._plotly.props.update({"chart": chart.figure, "aria-label": label})
        self._plotly.style(f"--height: {chart.height}px").props["data-wide"] = chart.wide


class NextStep(NamedTuple):
    """What the button under a verdict does, and the ``box`` that follows the first section."""

    start: Callable[[], object]
    box: ui.element


class _SectionView:
    """Its charts live on from one result to the next, so that a slider does not make them blink."""

    def __init__(self, actions: Actions, on_point: OnPoint | None, step: NextStep | None) -> None:
        self._actions, self._on_point, self._step = actions, on_point, step
        self._plots: list[_Plot] = []
        with ui.element("section").classes("card") as self.card:
            self._above = ui.element().classes("stack")
            self._charts = ui.element().classes("charts")
            self._below = ui.element().classes("stack")

    def show(self, section: Section) -> None:
        self.card.props["aria-label"] = section.title
        with self._above.clear():
            self._headline(section)
            _blocks(section.blocks, self._actions)
            show_notes(section.notes, self._actions)
        self._charts.props["data-faded"] = section.charts is None
        if section.charts is not None:
            self._draw(section.charts)
        with self._below.clear():
            if section.details:
                folded("More figures", lambda: _blocks(section.details, self._actions))

    def _headline(self, section: Section) -> None:
        with ui.element().classes("headline"):
            heading(section.title)
            for download in section.downloads:
                saving = functools.partial(self._actions.download, download)
                quiet_button(download.label, saving, "download").props("dense")
        if verdict := section.verdict:
            with ui.element().classes(f"verdict {verdict.tone}").props("role=status"):
                ui.icon(_ICONS[verdict.tone])
                ui.label(verdict.text).classes("verdict-text")
        if section.next_step and self._step:
            with ui.element().classes("buttons"):
                quiet_button(section.next_step, self._step.start, "science")
        if section.figures:
            pairs = (map(html.escape, pair) for pair in section.figures.items())
            tiles = "".join("<div><dt>{}</dt><dd>{}</dd></div>".format(*pair) for pair in pairs)
            ui.html(f'<dl class="figures">{tiles}</dl>')

    def _draw(self, charts: Sequence[Chart]) -> None:
        while len(self._plots) > len(charts):
            self._plots.pop().box.delete()
        for place, chart in enumerate(charts):
            if place == len(self._plots):
                with self._charts:
                    self._plots.append(_Plot(self._on_point))
            self._plots[place].show(chart)


def _code(title: str, text: str) -> None:
    with ui.element().classes("headline"):
        heading(title, "h3")
        copy = f"() => navigator.clipboard?.writeText({json.dumps(text)})"
        ui.button("Copy").props("flat dense no-caps").on("click", js_handler=copy)
    ui.label(text).classes("code").props["data-code-of"] = title


def _archive(files: Sequence[InputFile], _progress: Watcher) -> bytes:
    return zipped(files)


def _reproduction(asked: Asked, actions: Actions) -> None:
    _code("Command", reproduce.command_line(asked.command, asked.given))
    _code("Python", reproduce.python_code(asked.command, asked.given))
    if files := reproduce.files_in(asked.given):
        name = f"{asked.command.name}-inputs.zip"
        download = Download("", name, functools.partial(_archive, files))
        quiet_button("The files that these read", lambda: actions.download(download), "download")


class Output:
    """The place of one job's result on a page. ``on_point`` gets a point clicked in a chart."""

    def __init__(self, actions: Actions, on_point: OnPoint | None = None) -> None:
        self._actions, self._on_point = actions, on_point
        self._views: list[_SectionView] = []
        self.next_step: NextStep | None = None
        self.shown: Shown | None = None
        with ui.element().classes("stack") as self._box:
            self._sections = ui.element().classes("stack")
            self._reproduction = ui.element().classes("card slim")
        self.hide()

    def hide(self) -> None:
        self.shown = None
        self._box.set_visibility(False)

    def show(self, shown: Shown) -> None:
        self.shown = shown
        self._box.set_visibility(True)
        while len(self._views) > len(shown.sections):
            self._views.pop().card.delete()
        with self._sections:
            while len(self._views) < len(shown.sections):
                self._views.append(_SectionView(self._actions, self._on_point, self.next_step))
        if self.next_step:
            self.next_step.box.move(self._sections, 1)
        for view, section in zip(self._views, shown.sections, strict=True):
            view.show(section)
        self._reproduction.set_visibility(shown.asked is not None)
        if asked := shown.asked:
            self._box.props["data-job"] = asked.command.name
            with self._reproduction.clear():
                title = f"The command and the Python for this: jaxsee {asked.command.name}"
                folded(title, lambda: _reproduction(asked, self._actions))

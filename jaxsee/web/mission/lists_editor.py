"""A mission's assemblies or its planned tests, each with a form of its own."""

import functools
import re
from collections.abc import Awaitable, Callable

from nicegui import ui

from jaxsee.errors import JaxseeError
from jaxsee.web.documents.desk import Desk
from jaxsee.web.forms import Form
from jaxsee.web.inputs import quiet_button
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.form import LISTS
from jaxsee.web.mission.wording import NOUNS
from jaxsee.web.values import Values

_FIRST = {
    "assemblies": ("name", "quantity", "needed", "standby", "duty"),
    "planned_tests": ("part", "effect", "let", "fluence"),
}


class ListEditor:
    """``key`` is the list's in a mission file. ``take_parts`` gets the name of an assembly."""

    def __init__(
        self,
        desk: Desk[MissionDraft],
        key: str,
        take_parts: Callable[[str], Awaitable[None]] | None = None,
    ) -> None:
        self._desk, self._key, self._take_parts = desk, key, take_parts
        self._entries = desk.content.lists[key]
        self._shown: list[tuple[ui.expansion, Form]] = []
        self._box = ui.element().classes("entry-list").props(f"data-list={key}")
        for values in self._entries:
            self._show(values)
        desk.on_change.append(self._show_titles)
        self._show_titles()

    def add(self) -> None:
        self._entries.append({})
        self._show(self._entries[-1])
        self._desk.changed()
        fold, form = self._shown[-1]
        fold.open()
        form.focus(_FIRST[self._key][0])

    def _show(self, values: Values) -> None:
        def changed(name: str) -> None:
            self._desk.changed(f"{id(values)}.{name}")

        with self._box, ui.expansion().props("dense").classes("folded") as fold:
            with ui.element().classes("in-a-row"):
                form = Form(LISTS[self._key], values, _FIRST[self._key], changed)
            with ui.element().classes("buttons"):
                if take_parts := self._take_parts:
                    label = "Put the ticked parts into it"
                    quiet_button(label, lambda: take_parts(str(values.get("name", "")).strip()))
                removing = functools.partial(self._remove, fold)
                quiet_button(f"Remove this {NOUNS[self._key]}", removing, "delete")
        self._shown.append((fold, form))

    def _remove(self, fold: ui.expansion) -> None:
        place = [one for one, _ in self._shown].index(fold)
        del self._entries[place], self._shown[place]
        self._desk.changed()
        fold.delete()

    def _show_titles(self) -> None:
        """A closed entry must not hide what it holds."""
        for number, (fold, form) in enumerate(self._shown, 1):
            given = form.given()
            told = [f"{form.label(name)}: {value}" for name, value in given.items()]
            required = (field.name for field in LISTS[self._key] if field.required)
            told += [f"{form.label(name)} is missing" for name in required if name not in given]
            fold.set_text(f"{NOUNS[self._key].capitalize()} {number}. {'; '.join(told)}")

    def mark(self, error: JaxseeError, text: str) -> None:
        """If the error is of one of these. Empty entries are not in the mission file."""
        if found := re.fullmatch(rf"{self._key}\[(\d+)\]\.(\w+)", error.field or ""):
            filled = [(fold, form) for fold, form in self._shown if form.given()]
            for fold, form in filled[int(found[1]) - 1 : int(found[1])]:
                fold.open()
                form.mark(found[2], text)

"""The input for one field, chosen by its description."""

import contextlib
import html
import re
from collections.abc import Callable, Iterator

from nicegui import ui

from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import Description
from jaxsee.jobs.values import several
from jaxsee.web.archives import unused_name
from jaxsee.web.uploads import upload_button
from jaxsee.web.values import Value, is_an_orbit, label_of

Setter = Callable[[Value], None]
_FIELD = "outlined dense stack-label hide-bottom-space"
_PRESETS = {
    "iss": "Space station",
    "sso": "Sun-synchronous",
    "geo": "Geostationary",
    "gto": "Transfer to geostationary",
    "gps": "GPS",
    "molniya": "Molniya",
    "interplanetary": "Interplanetary",
}


def heading(text: str, tag: str = "h2") -> None:
    ui.html(html.escape(text), tag=tag)


def main_button(label: str, action: Callable[[], object], icon: str | None = None) -> ui.button:
    return ui.button(label, on_click=action, icon=icon).props("unelevated no-caps")


def quiet_button(label: str, action: Callable[[], object], icon: str | None = None) -> ui.button:
    return ui.button(label, on_click=action, icon=icon).props("outline no-caps")


@contextlib.contextmanager
def menu_button(label: str) -> Iterator[None]:
    with ui.button(label).props("outline no-caps icon-right=expand_more"), ui.menu():
        yield


@contextlib.contextmanager
def open_dialog(title: str, *, wide: bool = False) -> Iterator[ui.dialog]:
    """It is removed once it has closed. A stray click beside it does not lose what was typed."""
    # Made within another dialog, it would be removed with that.
    with ui.context.client.content:
        dialog = ui.dialog(value=True).props("no-backdrop-dismiss")
    with dialog, ui.card().classes("dialog" + " wide" * wide):
        with ui.element().classes("headline"):
            heading(title)
            ui.button(icon="close", on_click=dialog.close).props("flat dense aria-label=Close")
        yield dialog
    dialog.on("hide", dialog.delete)


class Input:
    """It reports what the user enters through ``set_value``, and shows what it is told to."""

    def __init__(self, field: Description, set_value: Setter) -> None:
        self.field, self._set_value = field, set_value
        with ui.element().classes("field") as self._box:
            self._box.props["data-field"] = field.name
            self._build()
            self._error = ui.label().classes("field-error")
        self.mark(None)

    def _build(self) -> None:
        raise NotImplementedError

    def show(self, value: Value | None) -> None:
        raise NotImplementedError

    def mark(self, error: str | None) -> None:
        self._error.set_text(error or "")
        self._error.set_visibility(error is not None)

    def focus(self) -> None:
        self._box.client.run_javascript(f"jaxsee.focusWithin({self._box.html_id!r})")

    def _described(self, control: ui.element) -> None:
        control.props(_FIELD).props["hint"] = self.field.text


class _TextInput(Input):
    def _build(self) -> None:
        field = self.field
        placeholder = "YYYY-MM-DD" if field.form == "DATE" else field.form
        if isinstance(field.default, int | float):
            placeholder = f"{field.default:g}"
        self._text = ui.input(
            label_of(field),
            placeholder=placeholder,
            on_change=lambda event: self._set_value(event.value or ""),
        )
        self._described(self._text)
        self._text.props("spellcheck=false autocomplete=off")
        if field.repeatable or field.form == "TOML":
            self._text.props("autogrow")
        if field.repeatable:
            self._text.props["hint"] = f"{field.text} One on each line (Shift+Enter)."
        self._box.props["data-lines"] = field.form == "TOML"

    def show(self, value: Value | None) -> None:
        self._text.set_value(value if isinstance(value, str) else "")

    def mark(self, error: str | None) -> None:
        super().mark(error)
        self._text.props["error"] = error is not None


class _ChoiceInput(Input):
    def _build(self) -> None:
        default = self.field.default
        unset = "Not set" if default is None else f"Default: {default}"
        if self.field.name.endswith("condition"):
            unset += ", or by the dates"
        self._menu = ui.select(
            {"": unset} | {choice: choice for choice in self.field.choices},
            label=label_of(self.field),
            value="",
            on_change=lambda event: self._set_value(event.value),
        )
        self._described(self._menu.props("options-dense"))

    def show(self, value: Value | None) -> None:
        assert isinstance(self._menu.options, dict)
        if value and value not in self._menu.options:
            self._menu.set_options(self._menu.options | {value: value})
        self._menu.set_value(value or "")


class _SwitchInput(Input):
    def _build(self) -> None:
        self._switch = ui.checkbox(
            label_of(self.field),
            value=bool(self.field.default),
            on_change=lambda event: self._set_value(bool(event.value)),
        ).props("dense")
        ui.label(self.field.text).classes("hint")

    def show(self, value: Value | None) -> None:
        self._switch.set_value(bool(self.field.default if value is None else value))


class _Files:
    """The names of the files in a field, each with a button to take it out."""

    def __init__(self, set_value: Setter) -> None:
        self._set_value, self._row = set_value, ui.element().classes("buttons")
        self.files: list[InputFile] = []

    def show(self, value: Value | None) -> None:
        files = self.files = [one for one in several(value) if isinstance(one, InputFile)]
        self._row.set_visibility(bool(files))
        with self._row.clear():
            for file in files:
                rest = tuple(one for one in files if one is not file)
                chip = ui.chip(file.name, icon="description", color=None, removable=True)
                chip.props["remove-aria-label"] = f"Remove {file.name}"
                chip.on("remove", lambda rest=rest: self._set_value(rest))


class _FileInput(Input):
    def _build(self) -> None:
        upload_button(label_of(self.field), self._take, several=self.field.repeatable)
        self._files = _Files(self._set_value)
        ui.label(self.field.text).classes("hint")

    def _take(self, arrived: list[InputFile]) -> None:
        """Where a field takes several files, they join those that it has."""
        if not self.field.repeatable:
            self._set_value(arrived[0])
            return
        files = list(self._files.files)
        for file in arrived:
            if file.content not in [one.content for one in files]:
                name = unused_name(file.name, [one.name for one in files])
                files.append(InputFile(name, file.content))
        self._set_value(tuple(files))

    def show(self, value: Value | None) -> None:
        self._files.show(value)


def _number_in(text: str, what: str, unit: str) -> str:
    """``unit`` is a pattern for the field's own unit, which may have been typed too."""
    if match := re.fullmatch(rf"(\d+\.?\d*|\.\d+)\s*({unit})?", text, re.IGNORECASE):
        return match[1]
    text = f"Give {what}, with a point for any decimals" + f"; got {text!r:.40}" * bool(text)
    raise JaxseeError(f"{text}.", code="bad-value")


def orbit_of(low: str, high: str, tilt: str) -> str:
    heights = [_number_in(low, "the altitude in km", "km")]
    if high:
        heights.append(_number_in(high, "the apogee in km", "km"))
    degrees = _number_in(tilt, "the inclination in degrees", "°|deg|degrees?")
    return f"{'x'.join(heights)}km,{degrees}deg"


class _OrbitInput(_TextInput):
    """The presets and the numbers write into the text, so that it stays the one source."""

    def _build(self) -> None:
        super()._build()
        self._text.props["hint"] = (
            "Such as 550km,98deg. Give each of several phases a line (Shift+Enter), as in gto:30d."
        )
        self._files = _Files(self._set_value)
        with ui.element().classes("buttons"):
            with menu_button("Presets"):
                for name, words in _PRESETS.items():
                    ui.menu_item(f"{words} ({name})", lambda name=name: self._set_value(name))
            quiet_button("Numbers", self._ask_for_numbers)
            upload_button("Elements", lambda files: self._set_value(files[0]))

    def _ask_for_numbers(self) -> None:
        def use() -> None:
            try:
                self._set_value(orbit_of(*(str(one.value or "").strip() for one in numbers)))
            except JaxseeError as error:
                problem.set_text(f"Error: {error}")
            else:
                dialog.close()

        labels = ("Altitude or perigee (km)", "Apogee, if not circular (km)", "Inclination (°)")
        with open_dialog("An orbit by its numbers") as dialog:
            numbers = [ui.input(label).props(_FIELD).on("keydown.enter", use) for label in labels]
            numbers[0].props("autofocus")
            problem = ui.label().classes("text-negative").props("role=alert")
            main_button("Use this orbit", use)

    def show(self, value: Value | None) -> None:
        super().show(value)
        self._text.set_visibility(not isinstance(value, InputFile))
        self._files.show(value)


def input_for(field: Description, set_value: Setter) -> Input:
    if is_an_orbit(field):
        return _OrbitInput(field, set_value)
    if field.form == "FILE":
        return _FileInput(field, set_value)
    if field.kind is bool:
        return _SwitchInput(field, set_value)
    return (_ChoiceInput if field.choices else _TextInput)(field, set_value)

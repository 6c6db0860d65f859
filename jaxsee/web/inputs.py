"""The input for one field, chosen by its description."""

import contextlib
from collections.abc import Callable, Iterator

from nicegui import ui

from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import Description
from jaxsee.jobs.values import several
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


def quiet_button(label: str, action: Callable[[], object], icon: str | None = None) -> ui.button:
    return ui.button(label, on_click=action, icon=icon).props("outline no-caps")


@contextlib.contextmanager
def menu_button(label: str) -> Iterator[None]:
    with ui.button(label).props("outline no-caps icon-right=expand_more"), ui.menu():
        yield


@contextlib.contextmanager
def open_dialog() -> Iterator[ui.dialog]:
    """It is removed once it has closed."""
    with ui.dialog(value=True) as dialog, ui.card().classes("dialog"):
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
            self._text.props["hint"] = f"{field.text} One on each line."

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

    def show(self, value: Value | None) -> None:
        files = [one for one in several(value) if isinstance(one, InputFile)]
        self._row.set_visibility(bool(files))
        with self._row.clear():
            for file in files:
                rest = tuple(one for one in files if one is not file)
                chip = ui.chip(file.name, icon="description", color=None, removable=True)
                chip.props["remove-aria-label"] = f"Remove {file.name}"
                chip.on("remove", lambda rest=rest: self._set_value(rest))


class _FileInput(Input):
    def _build(self) -> None:
        def take(files: list[InputFile]) -> None:
            self._set_value(tuple(files) if self.field.repeatable else files[0])

        upload_button(label_of(self.field), take, several=self.field.repeatable)
        self._files = _Files(self._set_value)
        ui.label(self.field.text).classes("hint")

    def show(self, value: Value | None) -> None:
        self._files.show(value)


class _OrbitInput(_TextInput):
    """The presets and the numbers write into the text, so that it stays the one source."""

    def _build(self) -> None:
        super()._build()
        self._text.props["hint"] = "For several phases, write one on each line, as in gto:30d."
        self._files = _Files(self._set_value)
        with ui.element().classes("buttons"):
            with menu_button("Presets"):
                for name, words in _PRESETS.items():
                    ui.menu_item(f"{words} ({name})", lambda name=name: self._set_value(name))
            quiet_button("Numbers", self._ask_for_numbers)
            upload_button("Elements", lambda files: self._set_value(files[0]))

    def _ask_for_numbers(self) -> None:
        def use() -> None:
            low, high, tilt = (str(one.value or "").strip() for one in numbers)
            self._set_value(f"{low}{'x' * bool(high)}{high}km,{tilt}deg")
            dialog.close()

        labels = ("Altitude or perigee (km)", "Apogee, if not circular (km)", "Inclination (°)")
        with open_dialog() as dialog:
            numbers = [ui.input(label).props(_FIELD).on("keydown.enter", use) for label in labels]
            numbers[0].props("autofocus")
            ui.button("Use this orbit", on_click=use).props("no-caps")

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

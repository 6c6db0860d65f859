"""A form for the fields of one or more requests: the usual ones first, and the rest in groups."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from nicegui import ui

from jaxsee import jobs
from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.jobs.fields import Description
from jaxsee.notes import Named, Remedy
from jaxsee.web.archives import unused_name
from jaxsee.web.errors import sentence
from jaxsee.web.inputs import Input, input_for
from jaxsee.web.values import (
    FROM_THE_EXAMPLE,
    Value,
    Values,
    as_typed,
    given_fields,
    is_set,
    label_of,
    lines_of,
    with_entries,
)

# What a field takes the place of. The upload of its file clears those.
_REPLACED = {
    "ions": ("orbit", "shield", "sectors"),
    "protons": ("orbit", "shield", "sectors"),
    "particles": ("orbit",),
    "sectors": ("shield",),
    "flight": ("hours", "altitude_m", "latitude", "longitude", "cutoff_gv"),
    "max_rate": ("survival",),
}


def fields_of(*requests: type[jobs.Request], without: Iterable[str] = ()) -> list[Description]:
    """A field that several have is described as the first has it."""
    found: dict[str, Description] = {}
    for request in requests:
        for field in request.descriptions():
            found.setdefault(field.name, field)
    return [field for name, field in found.items() if name not in without]


def _place(field: Description) -> int:
    """Spectra take the place of the orbit above them, and few people need the last groups."""
    places = {"Spectra": 0, "Reading": 2, "Computing": 3, "Other": 4}
    return places.get(field.heading.partition(" ")[0], 1)


def is_complete(value: object) -> bool:
    """Whether a remedy leaves nothing for the user to choose."""
    return (
        all(map(is_complete, value.values())) if isinstance(value, Mapping) else value is not None
    )


class Form:
    """It edits ``values`` in place, and tells its ``listeners`` the name of each field changed.

    Then ``changed`` gets that name, once for all that one entry has caused. A group's inputs are
    made when it is first opened, since every element slows each redraw.
    """

    def __init__(
        self,
        fields: Sequence[Description],
        values: Values,
        first: Sequence[str],
        changed: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._first, self._changed = first, changed
        self.fields, self.values = {field.name: field for field in fields}, values
        self._second_names = {field.also: field.name for field in fields if field.also}
        self.listeners: list[Callable[[str], object]] = []
        self._inputs: dict[str, Input] = {}
        self._groups: dict[str, ui.expansion] = {}
        self._is_showing = False
        with ui.element().classes("entries") as self._box:
            with ui.element().classes("fields"):
                for name in first:
                    self._add_input(name)
            for field in sorted(fields, key=_place):
                if field.name not in first and field.heading not in self._groups:
                    self._groups[field.heading] = ui.expansion(
                        field.heading, on_value_change=functools.partial(self._fill, field.heading)
                    ).classes("group")
        self._caption_groups()

    def on_enter(self, action: Callable[[], object]) -> None:
        self._box.on("keydown.enter", action, js_handler="(key) => jaxsee.submits(key) && emit()")

    def given(self) -> dict[str, object]:
        return given_fields(self.fields.values(), self.values)

    def offers(self, field: str) -> bool:
        return self.field_named(field) is not None

    def field_named(self, name: str) -> Description | None:
        return self.fields.get(name) or self.fields.get(self._second_names.get(name, ""))

    def _members(self, heading: str) -> list[str]:
        fields = self.fields.values()
        return [
            one.name for one in fields if one.heading == heading and one.name not in self._first
        ]

    def _fill(self, heading: str) -> None:
        if names := [name for name in self._members(heading) if name not in self._inputs]:
            with self._groups[heading], ui.element().classes("fields"):
                for name in names:
                    self._add_input(name)

    def _add_input(self, name: str) -> None:
        self._inputs[name] = input_for(self.fields[name], functools.partial(self._entered, name))
        self._show(name)

    def _caption_groups(self) -> None:
        """A value in a closed group must not go unseen."""
        for heading, group in self._groups.items():
            labels = [
                label_of(self.fields[name]) for name in self._members(heading) if self._is_set(name)
            ]
            caption = f"Set: {', '.join(labels)}" if labels else None
            if group.props.get("caption") != caption:
                group.props["caption"] = caption

    def _is_set(self, name: str) -> bool:
        return name in self.fields and is_set(self.fields[name], self.values.get(name, ""))

    @contextlib.contextmanager
    def _showing(self) -> Iterator[None]:
        """An input reports a value that it is told to show as if the user had entered it."""
        self._is_showing = True
        try:
            yield
        finally:
            self._is_showing = False

    def _show(self, name: str) -> None:
        if name in self._inputs:
            with self._showing():
                self._inputs[name].show(self.values.get(name))

    def _entered(self, name: str, value: Value) -> None:
        if self._is_showing:
            return
        if isinstance(value, InputFile):
            value = self._with_a_name_of_its_own(name, value)
            self._clear_what_it_replaces(name)
        self.set(name, value)

    def _with_a_name_of_its_own(self, name: str, file: InputFile) -> InputFile:
        others = [one for key, one in self.values.items() if key != name and one != file]
        taken = [one.name for one in others if isinstance(one, InputFile)]
        return InputFile(unused_name(file.name, taken), file.content)

    def _replaced_by(self, name: str) -> list[str]:
        """Spectra that stand beside energy spectra leave the shield for those."""
        table, dot, last = name.rpartition(".")
        if last in ("ions", "protons") and self._is_set(f"{table}{dot}particles"):
            last = "particles"
        return [f"{table}{dot}{one}" for one in _REPLACED.get(last, ())]

    def replacement_of(self, name: str) -> str | None:
        """The field that is set and takes the place of this one, if there is one."""
        others = (one for one in self.fields if self._is_set(one))
        return next((one for one in others if name in self._replaced_by(one)), None)

    def _clear_what_it_replaces(self, name: str) -> None:
        for other in filter(self._is_set, self._replaced_by(name)):
            ui.notify(f"The file takes the place of {self.spell(Named(other))}, which is cleared.")
            self.put(other, "")

    def set(self, name: str, value: Value) -> None:
        self.put(name, value)
        self._changed(name)

    def put(self, name: str, value: Value) -> None:
        """As part of a larger change, of which the caller tells."""
        self.values[name] = value
        if name in (untouched := lines_of(self.values.get(FROM_THE_EXAMPLE))):
            self.values[FROM_THE_EXAMPLE] = "\n".join(one for one in untouched if one != name)
        self._show(name)
        if name in self._inputs:
            self._inputs[name].mark(None)
        self._caption_groups()
        for listener in self.listeners:
            listener(name)

    def refresh(self) -> None:
        """After ``values`` were changed from outside."""
        for name in self._inputs:
            self._show(name)
        self._caption_groups()

    def _revealed(self, name: str) -> Input:
        if name not in self._first:
            self._groups[self.fields[name].heading].open()
        return self._inputs[name]

    def mark(self, name: str | None, error: str | None) -> None:
        """Only this field is then marked."""
        for one in self._inputs.values():
            one.mark(None)
        if name and (field := self.field_named(name)):
            self._revealed(field.name).mark(error)

    def focus(self, name: str) -> None:
        self._revealed(name).focus()

    def apply(self, remedy: Remedy) -> None:
        """Set what the remedy knows, and go to the field if something is left to choose."""
        name, value = remedy.field, remedy.value
        name = name if name in self.fields else self._second_names[name]
        if isinstance(value, Mapping):
            self.set(name, with_entries(self.values.get(name), value))
        elif value is not None:
            self.set(name, value if isinstance(value, bool) else as_typed(value))
        if not is_complete(value):
            self.focus(name)

    def label(self, name: str) -> str:
        """Without its unit."""
        return label_of(self.fields[name]).partition(" (")[0]

    def worded(self, error: JaxseeError) -> str:
        return sentence(error.wording.spelled(self.spell))

    def spell(self, named: Named) -> str:
        if (field := self.field_named(named.field)) is None:
            flag = f"the command's --{named.field.replace('_', '-')}"
            return {"files": "the uploaded files", "runs": "the runs"}.get(named.field, flag)
        label = f"“{self.label(field.name)}”"
        if named.value is None or named.value is True:
            return label
        return f"{label} = {as_typed(named.value).replace(chr(10), ', ')}"

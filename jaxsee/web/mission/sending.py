"""The dialog that sends a tested part to a mission. Nothing is stored until it is accepted."""

import functools

from nicegui import ui

from jaxsee._core.domains import EFFECTS
from jaxsee.errors import JaxseeError
from jaxsee.notes import Named
from jaxsee.web.documents.bar import remember_in_the_tab
from jaxsee.web.documents.desk import Desk
from jaxsee.web.documents.kinds import MISSION
from jaxsee.web.documents.store import Document
from jaxsee.web.errors import error_line
from jaxsee.web.forms import Form
from jaxsee.web.inputs import main_button, open_dialog
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.mission.fitted_part import (
    Destination,
    FittedPart,
    differences,
    mission_around,
    send_part,
    suggested_effect,
)
from jaxsee.web.mission.part_rows import first_fault
from jaxsee.web.values import NAME, Entries

_NEW, _EXAMPLE = "new", "example"
_FIELD = "outlined dense"


class SendDialog:
    """``own_key`` is that of the tab's mission."""

    def __init__(
        self, desk: Desk[Entries], part: FittedPart, form: Form, own_key: str, events_heading: str
    ) -> None:
        self._desk, self._shelf, self._part, self._form = desk, desk.keeper.shelf, part, form
        missions = {one.key: f"{one.title} ({one.detail})" for one in self._shelf.listed(MISSION)}
        other = {_EXAMPLE: "The synthetic example"} if part.is_made_up else {_NEW: "A new mission"}
        chosen = own_key if own_key in missions else next(iter(other))
        bits = str(form.values.get("bits", "")).strip()
        effect = suggested_effect(events_heading, part.is_per_bit or bool(bits))
        with open_dialog("Send the part to a mission") as self._dialog:
            self._mission = ui.select(missions | other, label="Mission", value=chosen).props(_FIELD)
            self._name = ui.input("Name of the part", value=str(form.values.get(NAME, "")))
            self._name.props(f"{_FIELD} autofocus").on("keydown.enter", self._send)
            self._effect = ui.select(list(EFFECTS), label="Effect", value=effect).props(_FIELD)
            self._bits = ui.input("Bits in flight", value=bits).props(_FIELD)
            self._bits.set_visibility(part.is_per_bit or bool(bits))
            ui.label("If the mission has this part and effect, the runs become its evidence.")
            self._own_shield = ui.checkbox(f"Give it its own shield, {self._shield}").props("dense")
            self._warning = ui.label().classes("note warning")
            self._problem = ui.label().classes("text-negative").props("role=alert")
            main_button("Send", self._send)
        for control in (self._mission, self._own_shield):
            control.on_value_change(self._show_differences)
        self._show_differences()

    @property
    def _shield(self) -> str:
        return str(self._form.values.get("shield", "")).strip()

    def _document(self) -> Document[MissionDraft]:
        """A copy of its own from the disk. A new mission is flown where the part was."""
        if self._mission.value == _EXAMPLE:
            return self._shelf.new(MISSION, MISSION.example())
        if self._mission.value != _NEW:
            return self._shelf.read(MISSION, self._mission.value)
        return self._shelf.new(MISSION, mission_around(self._form.values))

    def _show_differences(self) -> None:
        try:
            found = dict(differences(self._document().content, self._form.values))
        except JaxseeError as error:
            self._problem.set_text(error_line(error))
            return
        self._own_shield.set_visibility("shield" in found)
        if self._own_shield.value:
            found.pop("shield", None)
        told = [
            self._form.spell(Named(name)) + f" (the mission has {theirs})" * (theirs is not None)
            for name, theirs in found.items()
        ]
        text = f"Warning: these do not go with it, so its rate will differ: {', '.join(told)}."
        self._warning.set_text(text)
        self._warning.set_visibility(bool(told))

    async def _send(self) -> None:
        shield = self._shield if self._own_shield.visible and self._own_shield.value else ""
        name, bits = (str(one.value or "").strip() for one in (self._name, self._bits))
        to = Destination(name, self._effect.value, bits, shield)
        try:
            trial = self._document().content
            row = send_part(trial, self._part, self._form.values, to)
            if fault := await self._desk.call(functools.partial(first_fault, [row], trial.files)):
                raise JaxseeError(fault.text, code="conflict")
            if self._dialog.value:
                self._store(to)
        except JaxseeError as error:
            self._problem.set_text(error_line(error))

    def _store(self, to: Destination) -> None:
        """Read anew, since another tab may have changed the mission while the part was checked."""
        document = self._document()
        send_part(document.content, self._part, self._form.values, to)
        document.store()
        self._shelf.take_from_its_tab(document.key)
        self._dialog.close()
        remember_in_the_tab(self._dialog.client, document)
        ui.navigate.to("/")

"""Sliders that step a field through its usual values."""

import contextlib
import math
from collections.abc import Callable, Sequence

from nicegui import events, ui

from jaxsee.jobs.fields import from_per_cent
from jaxsee.notes import Named
from jaxsee.units import shield_g_cm2
from jaxsee.web.forms import Form

_SHIELDS = [f"{mm:g}mm" for mm in (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20, 30)]
_SURVIVALS = ["0.5", "0.8", "0.9", "0.95", "0.98", "0.99", "0.995", "0.999", "0.9999"]


def _shield_scale(text: str) -> float:
    return math.log(shield_g_cm2(text))


def _survival_scale(text: str) -> float:
    return math.log1p(-float(str(from_per_cent(text))))


class Slider:
    """The field stays the source: the slider stands at the stop nearest to what it holds."""

    def __init__(self, form: Form, name: str, on_move: Callable[[], object]) -> None:
        self._form, self._name, self._on_move = form, name, on_move
        is_a_shield = name.endswith("shield")
        self._label = "Shield" if is_a_shield else "Survival target"
        self._stops: Sequence[str] = _SHIELDS if is_a_shield else _SURVIVALS
        self._scale = _shield_scale if is_a_shield else _survival_scale
        with ui.element().classes("slider"):
            self._caption = ui.label()
            self._slider = ui.slider(min=0, max=len(self._stops) - 1, value=0).props(
                "markers dense"
            )
        self._slider.props["aria-label"] = self._label
        self._slider.on("update:model-value", self._moved, throttle=0.05)
        self.follow()

    def follow(self) -> None:
        typed = str(self._form.values.get(self._name, "")).strip()
        # A move would add a value that the job must refuse.
        replacement = self._form.replacement_of(self._name)
        self._slider.set_enabled(replacement is None)
        unset = f"given by {self._form.spell(Named(replacement))}" if replacement else "not set"
        self._caption.set_text(f"{self._label}: {typed or unset}")
        # The job says what is wrong with a value.
        with contextlib.suppress(ValueError):
            place = self._scale(typed or self._stops[len(self._stops) // 2])
            distances = [abs(self._scale(stop) - place) for stop in self._stops]
            self._slider.set_value(distances.index(min(distances)))

    def _moved(self, event: events.GenericEventArguments) -> None:
        self._form.set(self._name, self._stops[int(event.args)])
        self._on_move()

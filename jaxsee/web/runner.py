"""Running a page's jobs: the button, the progress, the sliders, and what went wrong."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from typing import TypeVar

from nicegui import background_tasks, ui

from jaxsee.cli.jax_settings import is_out_of_memory
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Watcher
from jaxsee.notes import Named, Remedy
from jaxsee.web.forms import Form, is_complete
from jaxsee.web.inputs import quiet_button
from jaxsee.web.results import OnPoint, Output, remedy_buttons
from jaxsee.web.shown import Download, Shown
from jaxsee.web.sliders import Slider
from jaxsee.web.worker import Progress, Worker

Outcome = TypeVar("Outcome")
Steps = Callable[[], Awaitable[None]]
_TICK_SECONDS = 0.5
# How long a slider must rest before the whole work follows its preview.
_REST_SECONDS = 0.5
_STALE = "The inputs have changed, and these results are of the earlier ones."


def sentence(text: str) -> str:
    """Errors start in lower case, to follow a file's name."""
    first = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first.isalpha() else text


class Runner:
    """``steps`` does a page's work through ``call`` and ``show``.

    While a slider moves, ``preview`` runs in its place, if there is one.
    """

    def __init__(
        self,
        worker: Worker,
        form: Form,
        label: str,
        steps: Steps,
        sliders: Sequence[str] = (),
        preview: Steps | None = None,
    ) -> None:
        self._worker, self._form, self._steps, self._preview = worker, form, steps, preview
        self._task: asyncio.Task[None] | None = None
        self._progress = Progress()
        self._outputs: list[Output] = []
        self._filled: list[Output] = []
        self._changes, self._is_sliding = 0, False
        self._build(label, sliders)
        form.listeners.append(lambda _: self.inputs_changed())
        self._box.client.on_delete(self._stop)

    def _build(self, label: str, sliders: Sequence[str]) -> None:
        with ui.element().classes("stack runner") as self._box:
            with ui.element().classes("card controls") as self.controls:
                ui.button(label, icon="play_arrow", on_click=self.run).props("no-caps unelevated")
                self.sliders = [Slider(self._form, name, self._slid) for name in sliders]
                with ui.element().classes("status"):
                    self._status = ui.label().props("role=status")
                    self._bar = ui.linear_progress(show_value=False, size="6px")
                    self._bar.props["aria-label"] = "Progress"
                    self._cancel = quiet_button("Cancel", self.cancel).props("dense")
            self._problem = ui.element().classes("problem").props("role=alert")
            self.results = ui.element().classes("stack results")
        self._set_state("idle")

    def output(self, on_point: OnPoint | None = None) -> Output:
        with self.results:
            self._outputs.append(Output(self, on_point))
        return self._outputs[-1]

    def _set_state(self, state: str, text: str = "") -> None:
        self._box.props["data-state"] = state
        self._status.set_text(text)
        self._bar.set_visibility(False)
        self._cancel.set_visibility(False)

    def inputs_changed(self) -> None:
        self._changes += 1
        if self._box.props["data-state"] == "done":
            self._set_state("stale", _STALE)

    def run(self) -> None:
        self._start(self._attempt(self._steps))

    def cancel(self) -> None:
        self._stop()
        self._set_state("stale", "Cancelled. Any results below are of earlier inputs.")

    def _stop(self) -> None:
        self._is_sliding = False
        if self._task is not None:
            self._task.cancel()

    def _start(self, work: Coroutine[None, None, object]) -> None:
        async def within_the_page() -> None:
            with self._box:
                await work

        self._stop()
        self._task = background_tasks.create(within_the_page())
        # A task that is cancelled before its start never awaits the work.
        self._task.add_done_callback(lambda _: work.close())

    def _slid(self) -> None:
        if not self._is_sliding:
            self._start(self._follow_the_slider())
            self._is_sliding = True

    async def _follow_the_slider(self) -> None:
        """Each frame is finished before the next is begun, or a moving slider would show none."""
        seen, succeeded = -1, False
        while seen != self._changes:
            seen = self._changes
            succeeded = await self._attempt(self._preview or self._steps)
        self._is_sliding = False
        if self._preview and succeeded:
            self._set_state("busy", "A preview. The whole result follows")
            await asyncio.sleep(_REST_SECONDS)
            await self._attempt(self._steps)

    async def _attempt(self, steps: Steps) -> bool:
        changes, self._filled = self._changes, []
        self._form.mark(None, None)
        self._problem.clear()
        self._set_state("busy", "Computing")
        ticking = asyncio.create_task(self._show_progress())
        try:
            await steps()
        except Exception as error:
            self._hide_the_unfilled()
            self._set_state("failed")
            self.report(error)
            return False
        finally:
            ticking.cancel()
        if steps is not self._preview:
            self._hide_the_unfilled()
        self._set_state(*(("done", "") if changes == self._changes else ("stale", _STALE)))
        return True

    def _hide_the_unfilled(self) -> None:
        for output in self._outputs:
            if output not in self._filled:
                output.hide()

    async def _show_progress(self) -> None:
        """Work that is over before the first tick needs no bar."""
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            self._bar.set_visibility(True)
            self._cancel.set_visibility(True)
            self._status.set_text(self._progress.text)
            self._bar.props["indeterminate"] = self._progress.share is None
            self._bar.set_value(self._progress.share or 0.0)

    async def call(self, work: Callable[[Watcher], Outcome]) -> Outcome:
        self._progress = Progress()
        return await self._worker.run(work, self._progress)

    async def show(self, output: Output, work: Callable[[Watcher], Shown]) -> None:
        self.fill(output, await self.call(work))

    def fill(self, output: Output, shown: Shown) -> None:
        output.show(shown)
        self._filled.append(output)

    def report(self, error: Exception) -> None:
        """Say what went wrong, and mark the field at fault."""
        if not isinstance(error, JaxseeError):
            logging.getLogger("jaxsee").error("A job failed.", exc_info=error)
            cause = "it ran out of memory" if is_out_of_memory(error) else "of a fault of its own"
            text = f"jaxsee stopped because {cause}. The server's terminal has the details."
            error = JaxseeError(text, code="failed")
        text = sentence(error.wording.spelled(self.spell))
        self._form.mark(error.field, text)
        remedies = list(error.wording.remedies)
        if error.field and error.field not in [remedy.field for remedy in remedies]:
            remedies.append(Remedy(error.field))
        with self._problem.clear():
            ui.label(f"Error: {text}").props["data-code"] = error.code
            remedy_buttons(remedies, self)
        self._box.client.run_javascript(f"jaxsee.bringIntoView({self._problem.html_id!r})")

    def spell(self, named: Named) -> str:
        return self._form.spell(named)

    def offers(self, field: str) -> bool:
        return self._form.field_named(field) is not None

    def apply(self, remedy: Remedy) -> None:
        self._form.apply(remedy)
        if is_complete(remedy.value):
            self.run()

    async def download(self, download: Download) -> None:
        try:
            content = await self._worker.run(lambda _: download.make())
        except Exception as error:
            self.report(error)
        else:
            self._box.client.download(content, download.name)

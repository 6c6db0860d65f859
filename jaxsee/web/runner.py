"""Running a page's jobs: the button, the progress, the sliders, and what went wrong."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Sequence

from nicegui import background_tasks, ui

from jaxsee.notes import Named, Remedy
from jaxsee.web.archives import download_name
from jaxsee.web.computing.worker import Outcome, Progress, Work
from jaxsee.web.documents.desk import Desk
from jaxsee.web.documents.store import Content
from jaxsee.web.errors import for_the_user
from jaxsee.web.forms import Form, is_complete
from jaxsee.web.inputs import main_button, quiet_button
from jaxsee.web.results import OnPoint, Output, show_error
from jaxsee.web.shown import Download, Kept, Shown
from jaxsee.web.sliders import Slider

Steps = Callable[[], Awaitable[None]]
_TICK_SECONDS = 0.5
# How long a slider must rest before the whole work follows its preview.
_REST_SECONDS = 0.5
_STALE = "The inputs have changed, and these results are of the earlier ones."


class Runner:
    """``steps`` does a page's work through ``call`` and ``show``.

    While a slider moves, ``preview`` runs in its place, if there is one. ``inputs`` gives all that
    the results depend on, if that is more than the form.
    """

    def __init__(
        self,
        desk: Desk[Content],
        form: Form,
        label: str,
        steps: Steps,
        sliders: Sequence[str] = (),
        preview: Steps | None = None,
        inputs: Callable[[], object] | None = None,
    ) -> None:
        self._desk, self._form, self._label = desk, form, label
        self._steps, self._preview, self._inputs = steps, preview, inputs or form.given
        self._task: asyncio.Task[None] | None = None
        self._progress = Progress()
        self._outputs: list[Output] = []
        self._filled: list[Output] = []
        self._begun_with: object = None
        self._is_sliding = False
        self._build(sliders)
        form.on_enter(self._run_on_request)
        desk.on_change.append(self._follow_the_inputs)
        desk.on_leaving.append(self.cancel)

    def _build(self, sliders: Sequence[str]) -> None:
        with ui.element().classes("stack runner") as self._box:
            with ui.element().classes("card controls") as self.controls:
                main_button(self._label, self._run_on_request, "play_arrow")
                self._sliders = [Slider(self._form, name, self._slid) for name in sliders]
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

    def show_kept(self) -> bool:
        """What the document showed last. True if that is of its present inputs."""
        if kept := self._desk.results.get(self._label):
            for output, shown in zip(self._outputs, kept.shown, strict=True):
                if shown:
                    output.show(shown)
            self._set_state("stale", _STALE)
            self._follow_the_inputs()
        return self._state == "done"

    def forget(self) -> None:
        self.cancel()
        self._desk.results.pop(self._label, None)
        for output in self._outputs:
            output.hide()
        self._set_state("idle")

    @property
    def _state(self) -> str:
        return str(self._box.props["data-state"])

    def _set_state(self, state: str, text: str = "") -> None:
        self._box.props["data-state"] = state
        self._status.set_text(text)
        self._bar.set_visibility(False)
        self._cancel.set_visibility(False)

    def _follow_the_inputs(self) -> None:
        for slider in self._sliders:
            slider.follow()
        kept = self._desk.results.get(self._label)
        if kept and self._state in ("done", "stale"):
            is_current = kept.inputs == self._inputs()
            if is_current != (self._state == "done"):
                self._set_state(*(("done", "") if is_current else ("stale", _STALE)))

    def run(self) -> None:
        async def run_and_announce() -> None:
            if await self._attempt(self._steps):
                self._box.client.run_javascript(f"jaxsee.announce({self._box.html_id!r})")

        self._start(run_and_announce())

    def _run_on_request(self) -> None:
        """On a phone, the progress and the results lie below the screen."""
        self._box.client.run_javascript(f"jaxsee.showTheTopOf({self._box.html_id!r})")
        self.run()

    def cancel(self) -> None:
        self._stop()
        if self._state == "busy" and not self._box.is_deleted:
            self._set_state("stale", "Cancelled. Any results below are of earlier inputs.")

    def _stop(self) -> None:
        self._is_sliding = False
        if self._task is not None:
            self._task.cancel()

    def _start(self, work: Coroutine[None, None, object]) -> None:
        async def within_the_page() -> None:
            with self._box:
                await work

        self._progress.is_replaced = True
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
        succeeded = await self._attempt(self._preview or self._steps)
        while self._begun_with != self._inputs():
            succeeded = await self._attempt(self._preview or self._steps)
        self._is_sliding = False
        if self._preview and succeeded:
            self._set_state("busy", "A preview. The whole result follows")
            await asyncio.sleep(_REST_SECONDS)
            await self._attempt(self._steps)

    def take_the_inputs(self) -> None:
        """The results will be of the inputs as they are now. For steps that have changed them."""
        self._begun_with = self._inputs()

    async def _attempt(self, steps: Steps) -> bool:
        self.take_the_inputs()
        self._filled = []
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
            self._keep(self._begun_with)
            self._set_state("stale", _STALE)
            self._follow_the_inputs()
        return True

    def _keep(self, inputs: object) -> None:
        self._desk.results[self._label] = Kept(inputs, [one.shown for one in self._outputs])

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

    async def call(self, work: Work[Outcome]) -> Outcome:
        self._progress = Progress()
        return await self._desk.call(work, self._progress)

    async def show(self, output: Output, work: Work[Shown]) -> None:
        self.fill(output, await self.call(work))

    def fill(self, output: Output, shown: Shown) -> None:
        output.show(shown)
        self._filled.append(output)
        # Until the steps are over, the outputs are of no one set of inputs.
        self._keep(None)

    def report(self, exception: Exception) -> None:
        """Say what went wrong, and mark the field at fault."""
        error = for_the_user(exception)
        self._form.mark(error.field, self._form.worded(error))
        with self._problem.clear():
            show_error(error, self._form.worded(error), self)
        self._box.client.run_javascript(f"jaxsee.bringIntoView({self._problem.html_id!r})")

    def spell(self, named: Named) -> str:
        return self._form.spell(named)

    def offers(self, field: str) -> bool:
        return self._form.offers(field)

    def apply(self, remedy: Remedy) -> None:
        self._form.apply(remedy)
        if is_complete(remedy.value):
            self.run()

    async def download(self, download: Download) -> None:
        try:
            content = await self._desk.call(download.make)
        except Exception as error:
            self.report(error)
        else:
            self._box.client.download(content, download_name(self._desk.title, download.name))

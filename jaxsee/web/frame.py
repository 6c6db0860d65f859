"""What every page has around its form and its results."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from nicegui import ui

from jaxsee._core.version import __version__
from jaxsee.jobs.fields import Description
from jaxsee.web.forms import Form
from jaxsee.web.results import heading
from jaxsee.web.values import Values

TITLES = {
    "/": "Mission",
    "/test-data": "Test data",
    "/beam": "At the beam",
    "/environment": "Environment",
    "/ground": "Ground",
}


@contextlib.contextmanager
def frame(path: str) -> Iterator[None]:
    with ui.element("header").classes("top"):
        ui.label("jaxsee").classes("brand").tooltip(f"Version {__version__}")
        with ui.element("nav").props("aria-label=Pages"):
            for target, title in TITLES.items():
                link = ui.link(title, target)
                if target == path:
                    link.props("aria-current=page")
    with ui.element().classes("stack page"):
        yield


def introduction(title: str, text: str, tag: str = "h1") -> None:
    with ui.element():
        heading(title, tag)
        ui.label(text).classes("lead")


def example_label(what: str) -> ui.label:
    return ui.label(f"Synthetic example: {what}").classes("example")


def side_by_side() -> tuple[ui.element, ui.element]:
    """For the form and for the results. On a narrow screen the form comes first."""
    with ui.element().classes("side-by-side"):
        return ui.element().classes("card form"), ui.element().classes("stack")


def example_form(
    what: str,
    is_the_example: Callable[[], bool],
    fields: Sequence[Description],
    values: Values,
    first: Sequence[str],
) -> Form:
    """A form under a label that stays for as long as it holds the example."""
    label = example_label(what).set_visibility(is_the_example())
    form = Form(fields, values, first)
    form.listeners.append(lambda _: label.set_visibility(is_the_example()))
    return form

"""What every page has around its form and its results."""

import contextlib
from collections.abc import Callable, Iterator

from nicegui import ui

from jaxsee._core.version import __version__
from jaxsee.notes import Named, listed
from jaxsee.web.documents.desk import Desk
from jaxsee.web.documents.store import Content
from jaxsee.web.forms import Form
from jaxsee.web.inputs import heading, quiet_button
from jaxsee.web.values import FROM_THE_EXAMPLE, lines_of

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


def is_still_made_up(form: Form, name: str) -> bool:
    return name in lines_of(form.values.get(FROM_THE_EXAMPLE))


def label_the_example(
    desk: Desk[Content], form: Form, what: str, is_the_example: Callable[[], bool]
) -> None:
    """Above the form. Once it holds real work, it names the fields that are still the example's."""

    def follow() -> None:
        left = [Named(name) for name in lines_of(form.values.get(FROM_THE_EXAMPLE))]
        for label in labels:
            label.set_visibility(is_the_example())
        rest.set_visibility(bool(left) and not is_the_example())
        if left:
            names.set_text(f"Still made up: {listed(left, 'and').spelled(form.spell)}.")

    def keep() -> None:
        form.values.pop(FROM_THE_EXAMPLE, None)
        desk.changed()

    labels = [example_label(what).move(target_index=0)] if what else []
    with ui.element().classes("example buttons").move(target_index=0) as rest:
        names = ui.label()
        quiet_button("These hold for me", keep).props("dense")
    desk.on_change.append(follow)
    follow()

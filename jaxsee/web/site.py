"""The five pages, joined to the application."""

from collections.abc import Callable
from importlib import resources

import fastapi
from nicegui import Client, app, ui

from jaxsee.web.beam.browser_logs import move_browser_logs
from jaxsee.web.beam.page import BeamPage
from jaxsee.web.computing.worker import Worker
from jaxsee.web.documents import kinds
from jaxsee.web.documents.bar import DocumentBar, key_in_the_tab
from jaxsee.web.documents.desk import Desk
from jaxsee.web.documents.shelf import Shelf
from jaxsee.web.documents.store import Content, Kind
from jaxsee.web.frame import TITLES, frame, introduction
from jaxsee.web.mission.page import MissionPage
from jaxsee.web.pages.environment import EnvironmentPage
from jaxsee.web.pages.ground import ground_page
from jaxsee.web.pages.test_data import TestDataPage

_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" '
    'rx="6" fill="#005a8f"/><path d="M4 26c10 0 6-18 24-18" fill="none" stroke="white" '
    'stroke-width="4"/></svg>'
)
# A sleeping network or a long computation must not cost a page its results.
_RECONNECT_SECONDS = 30.0
_LEADS = {
    "/": "Will these parts survive this orbit, and which to test first?",
    "/test-data": "From the counts of a beam test to a curve and a rate on orbit.",
    "/beam": "How much fluence the mission needs, and what to run next. Another test keeps the "
    "mission and the beams, and nothing that was assumed of the part.",
    "/environment": "The dose, the particles and the track of an orbit.",
    "/ground": "Soft errors from atmospheric neutrons, at sea level or in flight.",
}


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def add_pages(application: fastapi.FastAPI, shelf: Shelf, worker: Worker) -> None:
    def add(
        path: str, kind: Kind[Content], start_label: str, build: Callable[[Desk[Content]], object]
    ) -> None:
        @ui.page(path, title=f"{TITLES[path]} · jaxsee")
        async def page(client: Client) -> None:
            with frame(path):
                introduction(TITLES[path], _LEADS[path])
                # The tab tells its document only over the socket, which may never open.
                await client.connected()
                if not client.has_socket_connection:
                    return
                key = await key_in_the_tab(kind)
                if kind is kinds.BEAM_TEST:
                    moved = await move_browser_logs(shelf)
                    key = key if key and shelf.has(kind, key) else moved or key
                if not client.is_deleted:
                    await DocumentBar(kind, start_label, build, shelf, worker).open(key)

    add("/", kinds.MISSION, "Start empty", MissionPage)
    add("/test-data", kinds.TEST_DATA, "Start another part", TestDataPage)
    add("/beam", kinds.BEAM_TEST, "Start another test", BeamPage)
    add("/environment", kinds.ENVIRONMENT, "Start empty", EnvironmentPage)
    add("/ground", kinds.GROUND, "Start empty", ground_page)
    head = f"<style>{_asset('page.css')}</style><script>{_asset('page.js')}</script>"
    ui.add_head_html(head, shared=True)
    app.colors(primary="#005a8f", negative="#a32100")
    ui.run_with(
        application,
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=_RECONNECT_SECONDS,
        message_history_length=100,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )

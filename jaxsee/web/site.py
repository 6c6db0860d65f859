"""The five pages, joined to the application."""

from collections.abc import Awaitable, Callable
from importlib import resources

import fastapi
from nicegui import Client, app, ui

from jaxsee.web.frame import TITLES, frame
from jaxsee.web.mission.page import MissionPage
from jaxsee.web.pages.beam import beam_page
from jaxsee.web.pages.environment import EnvironmentPage
from jaxsee.web.pages.ground import ground_page
from jaxsee.web.pages.test_data import TestDataPage
from jaxsee.web.tabs import Tab, Tabs
from jaxsee.web.worker import Worker

_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" '
    'rx="6" fill="#005a8f"/><path d="M4 26c10 0 6-18 24-18" fill="none" stroke="white" '
    'stroke-width="4"/></svg>'
)
# A sleeping network or a long computation must not cost a page its results.
_RECONNECT_SECONDS = 30.0


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _add_page(path: str, tabs: Tabs, build: Callable[[Tab], object]) -> None:
    @ui.page(path, title=f"{TITLES[path]} · jaxsee")
    async def page(client: Client) -> None:
        with frame(path):
            # Which tab this is becomes known only over the socket, which may never open.
            await client.connected()
            if not client.has_socket_connection:
                return
            if isinstance(building := build(tabs.of(client)), Awaitable):
                await building


def add_pages(application: fastapi.FastAPI, worker: Worker) -> None:
    tabs = Tabs()
    _add_page("/", tabs, lambda tab: MissionPage(tab.mission, worker))
    _add_page("/test-data", tabs, lambda tab: TestDataPage(tab, worker))
    _add_page("/beam", tabs, lambda tab: beam_page(tab, tabs, worker))
    _add_page("/environment", tabs, lambda tab: EnvironmentPage(tab.environment, worker))
    _add_page("/ground", tabs, lambda tab: ground_page(tab, worker))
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

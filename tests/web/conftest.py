import multiprocessing
import os
import shutil
import threading

import httpx2
import pytest

from jaxsee.web.computing.process import do_jobs
from tests.web.driving import BROWSER_FLAGS, TOKEN, Tab


class ComputingThread:
    """In place of a process, so that it shares its compiled code with the jobs that check it.

    It cannot be killed. The tests of that start a real server.
    """

    def __init__(self):
        self.connection, far_end = multiprocessing.Pipe()
        threading.Thread(target=do_jobs, args=[far_end], daemon=True).start()

    def kill(self):
        self.connection.close()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    from jaxsee.web.server import Server, listening_socket

    folder = tmp_path_factory.mktemp("server") / "work"
    server = Server(listening_socket("127.0.0.1", 0), TOKEN, folder, ComputingThread)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    yield server
    server.stop()
    thread.join(20)


@pytest.fixture(scope="session")
def site(server):
    return server.address.partition("/?")[0]


@pytest.fixture(scope="session")
def client(site):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    with httpx2.Client(base_url=site, headers=headers, timeout=300, trust_env=False) as client:
        yield client


# While Playwright runs, this thread has an event loop, which other tests must not inherit.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (path := next(found, None)) is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)


@pytest.fixture(scope="module")
def context(browser):
    """One for a whole file, whose cache saves loading the scripts again."""
    return browser.new_context(viewport={"width": 1400, "height": 900})


@pytest.fixture
def open_tab(context, server, site, caplog):
    """Any error in a console or on the server, or a request to another host, fails the test."""
    tabs = []

    def open_tab(path, width=1400):
        tabs.append(Tab(context.new_page(), site, path, width))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        if not tab.page.is_closed():
            tab.page.evaluate("localStorage.clear()")
            tab.page.close()
    shutil.rmtree(server.shelf.folder, ignore_errors=True)
    assert [fault for tab in tabs for fault in tab.faults] == []
    assert [one.message for one in caplog.get_records("call") if one.levelname == "ERROR"] == []

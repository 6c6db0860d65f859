import os
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed

import httpx2
import pytest
from nicegui import Client, core
from starlette.responses import Response
from starlette.testclient import TestClient
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from jaxsee.web import limits
from jaxsee.web.frame import TITLES
from jaxsee.web.guard import Guard
from tests.helpers import EXAMPLES, close
from tests.web.driving import TOKEN, serving

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport="
MEMORY = {"size": "1Mibit", "hours": 1000, "fit_per_mbit": 1e6}


@pytest.fixture
def stranger(site):
    with httpx2.Client(base_url=site, trust_env=False) as client:
        yield client


def test_every_route_needs_the_token(client, stranger):
    script = re.search(r'src="(/_nicegui/[^"]+)"', client.get("/").text)[1]
    for path in (*TITLES, "/openapi.json", "/favicon.ico", script, f"{SOCKET}polling"):
        assert client.get(path).status_code == 200, path
        for wrong in ({}, {"Authorization": "Bearer x"}, {"Authorization": TOKEN}):
            assert stranger.get(path, headers=wrong).status_code == 401, path
    for path in ("/api/memory", "/api/memory?token=", "/_nicegui/client/1/upload/1", "/none"):
        assert stranger.post(path, json=MEMORY).json()["code"] == "token-needed"


def test_a_tab_with_no_token_gets_a_page_and_a_program_gets_json(stranger):
    page, for_a_program = (
        stranger.get(x, headers={"Accept": "text/html"}) for x in ("/", "/api/fit")
    )
    assert (page.status_code, for_a_program.json()["code"]) == (401, "token-needed")
    assert "Your work is safe" in page.text and TOKEN not in page.text


def test_a_page_that_no_browser_opens_is_dropped_without_a_trace(client, caplog, monkeypatch):
    monkeypatch.setattr("jaxsee.web.site.key_in_the_tab", lambda *_: 1 / 0)
    page = Client.instances[re.search(r"client_id\W+([\w-]+)", client.get("/beam").text)[1]]
    core.loop.call_soon_threadsafe(page.delete)
    client.get("/favicon.ico"), client.get("/favicon.ico")
    assert page.is_deleted and not [one for one in caplog.records if one.name == "nicegui"]


def test_the_address_leaves_a_cookie_that_scripts_and_other_sites_cannot_use(stranger):
    first = stranger.get(f"/?token={TOKEN}")
    cookie = first.headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie and TOKEN not in cookie
    assert "frame-ancestors 'none'" in first.headers["content-security-policy"]
    assert stranger.get("/beam").status_code == 200


def test_a_socket_needs_the_token_and_its_own_origin(site):
    address = f"{site.replace('http', 'ws')}{SOCKET}websocket"
    with connect(f"{address}&token={TOKEN}", origin=site, proxy=None) as opened:
        assert '"sid"' in opened.recv(10)
    for query, origin in (("", site), (f"&token={TOKEN}", "http://other.invalid")):
        with pytest.raises(InvalidStatus, match="403"):
            connect(address + query, origin=origin, proxy=None)


@pytest.mark.parametrize(
    "header, value, code",
    [
        ("Host", "other.invalid", "foreign-host"),
        ("Host", "localhost.other.invalid", "foreign-host"),
        ("Host", "other.invalid@localhost", "foreign-host"),
        ("Host", "192.0.2.1", "foreign-host"),
        ("Origin", "http://other.invalid", "foreign-origin"),
        ("Origin", "http://127.0.0.1:1", "foreign-origin"),
        ("Origin", "null", "foreign-origin"),
    ],
)
def test_another_host_or_origin_is_refused_even_with_the_token(header, value, code, client):
    answer = client.post("/api/memory", json=MEMORY, headers={header: value})
    assert (answer.status_code, answer.json()["code"]) == (403, code)


def test_an_exposed_server_takes_any_address_but_only_its_own_names():
    guarded = TestClient(Guard(Response(), TOKEN, ["Lab.invalid"], any_address=True))
    hosts = {"192.0.2.1:80": 200, "[2001:db8::1]": 200, "lab.invalid:1": 200, "other.invalid": 403}
    for host, status in hosts.items():
        assert guarded.get(f"/?token={TOKEN}", headers={"Host": host}).status_code == status


def test_a_large_body_is_refused_whether_or_not_it_is_announced(client, site, monkeypatch):
    host, port = site.removeprefix("http://").split(":")
    with socket.create_connection((host, int(port)), timeout=20) as raw:
        head = f"POST /api/fit?token={TOKEN} HTTP/1.1\r\nHost: {host}\r\n"
        raw.sendall(f"{head}Content-Length: {limits.UPLOAD_BYTES + 1}\r\n\r\n".encode())
        assert raw.recv(100).startswith(b"HTTP/1.1 413")
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 1000)
    assert client.post("/api/fit", content=iter([b" " * 600] * 2)).json()["code"] == "too-large"


def test_the_command_serves_on_loopback_with_a_token_of_its_own_and_ends_cleanly(tmp_path):
    command = [sys.executable, "-m", "jaxsee", "serve", "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as serving:
        try:
            site, token = re.search(
                r"(http://127.0.0.1:\d+)/\?token=(\S{32})$", serving.stdout.readline()
            ).groups()
            headers = {"Authorization": f"Bearer {token}"}
            with httpx2.Client(base_url=site, headers=headers, timeout=120, trust_env=False) as own:
                close(own.post("/api/memory", json=MEMORY).json()["expected_upsets"], 1, 2e-3)
        finally:
            serving.send_signal(signal.SIGINT)
        assert (serving.wait(30), serving.stderr.read()) == (0, "")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_sigterm_ends_a_job_and_leaves_no_process(tmp_path):
    body = {"runs": {"name": "r.csv", "content": (EXAMPLES / "runs.csv").read_text()}}
    cold = {"env": os.environ | {"JAXSEE_CACHE_DIR": str(tmp_path)}, "stderr": subprocess.PIPE}
    with serving("--port", 0, **cold) as (process, site, token):
        own = httpx2.Client(base_url=site, params={"token": token}, timeout=120, trust_env=False)
        clients = limits.WAITING_JOBS + 1
        with own, ThreadPoolExecutor(clients) as pool:
            own.post("/api/memory", json=MEMORY)
            sent = [pool.submit(own.post, "/api/fit", json=body) for _ in range(clients)]
            # Once one is refused, all the others are in hand.
            assert next(as_completed(sent)).result().status_code == 429
            process.terminate()
        assert [one.result().status_code for one in sent].count(503) == limits.WAITING_JOBS
        # A process that lived on would hold this pipe open.
        assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)


def test_the_command_says_what_is_wrong_and_what_an_address_exposes(invoke, site, monkeypatch):
    for flags, words in (
        ("--token ''", "cannot be empty"),
        (f"--port {site.split(':')[2]}", "in use"),
    ):
        done = invoke(f"serve --no-browser {flags}")
        assert done.exit_code == 2 and words in done.stderr

    class Exposed:
        is_exposed, address = True, "http://localhost"

        def __init__(self, listening, *_):
            listening.close()

        def run(self):
            pass

    monkeypatch.setattr("jaxsee.web.server.Server", Exposed)
    assert "not encrypted" in invoke("serve --no-browser --port 0").stderr

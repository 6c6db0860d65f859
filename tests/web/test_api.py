import base64
import json
import shlex
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx2
import numpy as np
import pytest

from jaxsee import jobs
from jaxsee.cli.commands import COMMANDS
from jaxsee.web import limits
from jaxsee.web.example_bodies import EXAMPLE_BODIES
from tests.helpers import EXAMPLES, ROOT, close
from tests.jobs.cases import PLACE, run
from tests.manual import commands
from tests.shown import is_as_shown
from tests.web.driving import TOKEN

MEMORY = {"size": "512MiB", "hours": 24, "ser": 1e-12}
SECRET = "LET,fluence,events\n5,1e6,1\n20,1e6,30\n60,1e6,50\n"


def upload(path):
    return {"name": Path(path).name, "content": Path(path).read_text("utf-8")}


def refused(response, status, code, field=None):
    found = response.json()
    assert (response.status_code, found["code"], found["field"]) == (status, code, field), found
    return found


def test_a_job_against_its_closed_form(client):
    found = client.post("/api/memory", json=MEMORY).json()
    expected = 1e-12 * 512 * 2**23 * 24
    close([found["expected_upsets"], found["probability"]], [expected, -np.expm1(-expected)], 2e-3)
    assert {note["severity"] for note in found["notes"]} == {"assumption"}


REQUESTS = {
    "fit": {"runs": upload(EXAMPLES / "good_runs.csv")},
    "rate": {"weibull": "1e-5,5,20,1.5", **PLACE},
    "fluence": {"survival": 0.99, "years": 7, "onset": 10, **PLACE},
    "environment": {"orbit": "interplanetary", "shield": "2mm"},
    "plan": {"runs": upload(EXAMPLES / "clean_runs.csv"), "survival": 0.9, "years": 1, **PLACE},
    "beam": {"ion": "Xe-129", "energy_mev": 1934, "layer": ["air:30mm"]},
    "track": {"weibull": "1e-5,5,20,1.5", "orbit": "iss", "shield": "2mm", "start": "2027-01-01"},
    "dose": {"orbit": "interplanetary", "years": 1, "shield": "2mm"},
    "assess": {
        "mission": upload(EXAMPLES / "cubesat.toml"),
        "files": [upload(EXAMPLES / name) for name in ("cubesat_parts.csv", "runs.csv")],
    },
    "budget": {
        "mission": upload(EXAMPLES / "board.toml"),
        "files": [upload(EXAMPLES / "board_parts.csv")],
    },
    "memory": MEMORY,
    "logic": {"netlist": upload(EXAMPLES / "counter.bench"), "method": "analytic"},
}


@pytest.mark.parametrize("name", [command.name for command in COMMANDS])
def test_each_job_answers_with_its_record(name, client):
    answer = client.post(f"/api/{name}", json=REQUESTS[name])
    assert answer.json() == run(name, **REQUESTS[name]).record()


@pytest.mark.parametrize("name", [command.name for command in COMMANDS])
@pytest.mark.slow
def test_the_example_of_each_job_runs(name, client):
    body = client.get("/openapi.json").json()["paths"][f"/api/{name}"]["post"]["requestBody"]
    answer = client.post(f"/api/{name}", json=body["content"]["application/json"]["example"])
    assert answer.json() == run(name, **EXAMPLE_BODIES[name]).record()


def test_every_answer_under_api_is_json(client):
    assert client.post("/api/memory/", json=MEMORY).json() == run("memory", **MEMORY).record()
    for method in ("GET", "PUT", "DELETE", "OPTIONS", "PATCH"):
        refused(answer := client.request(method, "/api/memory/"), 405, "wrong-method")
        assert answer.headers["Allow"] == "POST"
    for path in ("/api", "/api/", "/api/memory/more"):
        refused(client.get(path), 404, "unknown-job")


def test_the_curl_of_the_manual_prints_what_is_shown(site):
    ((command, shown),) = commands(ROOT / "docs/guides/browser.md")
    here = command.replace("http://127.0.0.1:8765", site).replace("$JAXSEE_TOKEN", TOKEN)
    call = [*shlex.split(here), "--noproxy", "*"]
    assert is_as_shown(shown, subprocess.check_output(call, text=True), command)


def test_the_schema_has_every_job_and_field_and_offers_no_path(client):
    schema = client.get("/openapi.json").json()
    models = schema["components"]["schemas"]
    for command in COMMANDS:
        body = schema["paths"][f"/api/{command.name}"]["post"]["requestBody"]
        name = body["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
        assert models[name]["properties"].keys() == command.request.model_fields.keys()
    assert models["FitRequest"]["properties"]["runs"]["$ref"].endswith("/Upload")
    assert models["Upload"]["required"] == ["name", "content"]


def test_bytes_come_in_base64(client):
    content = base64.b64encode(SECRET.encode("utf-16")).decode()
    runs = {"name": "runs.csv", "content": content, "encoding": "base64"}
    found = client.post("/api/fit", json={"runs": runs}).json()
    assert [one["events"] for one in found["runs"]] == [1, 30, 50]
    for change in ({"content": "no base64!"}, {"encoding": "hex"}, {"content": 5}):
        refused(client.post("/api/fit", json={"runs": runs | change}), 422, "bad-value", "runs")


@pytest.mark.parametrize(
    "job, body, status, code, field",
    [
        ("memory", MEMORY | {"hours": -1}, 422, "bad-value", "hours"),
        ("memory", MEMORY | {"huors": 1}, 422, "unknown-field", "huors"),
        ("memory", MEMORY | {"self": 1}, 422, "unknown-field", "self"),
        ("memory", MEMORY | {"size": "\ud800"}, 422, "bad-value", "size"),
        ("memory", {"size": "1GiB", "ser": 1e-12}, 422, "missing", "hours"),
        ("memory", MEMORY | {"exactly": 10**400}, 422, "bad-value", "exactly"),
        ("fit", {}, 422, "missing", "runs"),
        (
            "fit",
            {"runs": {"name": "a", "content": "LET,events\n1,2\n"}},
            422,
            "column-missing",
            "columns",
        ),
        ("fit", [], 422, "bad-type", None),
        ("fti", {}, 404, "unknown-job", None),
        (
            "rate",
            REQUESTS["fit"] | PLACE | {"samples": limits.SAMPLES + 1},
            413,
            "too-large",
            "samples",
        ),
        ("track", REQUESTS["track"] | {"hours": 1000}, 413, "too-large", "hours"),
        (
            "assess",
            {"mission": {"name": "m.toml", "content": "samples = 2000000"}},
            413,
            "too-large",
            "samples",
        ),
    ],
)
def test_bad_input_gets_its_error_code_and_field(job, body, status, code, field, client):
    assert refused(client.post(f"/api/{job}", content=json.dumps(body)), status, code, field)[
        "error"
    ]


@pytest.mark.parametrize("body", [b"", b"{", b"\xff", b"[" * 100_000], ids=len)
def test_a_body_that_is_no_json(body, client):
    refused(client.post("/api/fit", content=body), 422, "bad-type")


def test_a_remedy_comes_with_the_error(client):
    found = refused(client.post("/api/dose", json={"orbit": "iss"}), 422, "missing", "years")
    assert found["remedy"] == {"field": "years", "value": 5}


@pytest.fixture(scope="module")
def opened():
    """Every path that this process opens. An audit hook cannot be removed, only silenced."""
    paths, listening = [], [True]
    sys.addaudithook(lambda event, given: listening and event == "open" and paths.append(given[0]))
    yield paths
    listening.clear()


def mission(top="", environment='orbit = "iss"\nshield = "2mm"', part='technology = "SOI"'):
    text = f"format = 1\nyears = 1\n{top}\n[environment]\n{environment}\n"
    text += f'[[parts]]\nname = "U1"\neffect = "SEL"\n{part}'
    return {"mission": {"name": "mission.toml", "content": text}}


def test_no_field_and_no_mission_makes_it_open_a_path(client, write, opened):
    path = str(write(SECRET, "secret.csv"))
    opened.clear()
    for command in COMMANDS:
        for field in command.request.descriptions():
            if field.form in ("FILE", "ORBIT"):
                body = REQUESTS[command.name] | {field.name: path}
                answer = client.post(f"/api/{command.name}", json=body)
                refused(answer, 422, "path-refused", field.name)
    listed = {"name": "parts.csv", "content": f"name,effect,runs\nU1,SEL,{path}\n"}
    for body in (
        mission(top=f"priors = '{path}'"),
        mission(top=f"parts_list = '{path}'"),
        mission(environment=f"ions = '{path}'"),
        mission(environment=f"orbit = '{path}'\nshield = '2mm'"),
        mission(part=f"runs = '{path}'"),
        {"mission": mission(part="runs = 'secret.csv'")["mission"] | {"name": f"{path}.toml"}},
        {"mission": listed, "years": 1, "orbit": "iss", "shield": "2mm"},
    ):
        answer = client.post("/api/assess", json=body)
        assert (answer.status_code, answer.json()["code"]) == (422, "file-unreadable"), body
    assert not [one for one in opened if "secret" in str(one)]


def test_an_orbit_does_not_tell_whether_a_file_exists(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = {"orbit": "elements", "shield": "2mm"}
    before = client.post("/api/environment", json=body).json()
    Path("elements").write_text("anything")
    assert client.post("/api/environment", json=body).json() == before


@pytest.mark.parametrize("field", ["plot", "report", "out", "parts_out"])
def test_no_field_writes_a_file(field, client, tmp_path):
    body = REQUESTS["assess"] | {field: str(tmp_path / "out.pdf")}
    refused(client.post("/api/assess", json=body), 422, "unknown-field", field)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def held(monkeypatch):
    """Makes the memory job report its progress until it is let go."""
    started, stopped, go = threading.Event(), threading.Event(), threading.Event()

    def memory(request, *, progress):
        started.set()
        try:
            while not go.wait(0.01):
                progress("Waiting", 1, 2)
        finally:
            stopped.set()
        return jobs.memory(request)

    (command,) = (one for one in COMMANDS if one.name == "memory")
    monkeypatch.setitem(vars(command), "job", memory)
    yield started, stopped, go
    go.set()


def test_a_fault_of_its_own_is_json_too(client, monkeypatch, caplog):
    monkeypatch.setattr(jobs.MemoryResult, "record", lambda _: 1 / 0)
    refused(client.post("/api/memory", json=MEMORY), 500, "failed")
    assert "ZeroDivisionError" in caplog.text


def test_a_full_queue_refuses_at_once_and_then_recovers(client, server, held, monkeypatch):
    monkeypatch.setattr(limits, "WAITING_JOBS", 2)
    with ThreadPoolExecutor(2) as pool:
        waiting = [pool.submit(client.post, "/api/memory", json=MEMORY) for _ in range(2)]
        while len(server.worker._accepted) < 2:
            assert not any(one.done() for one in waiting)
            time.sleep(0.01)
        refused(busy := client.post("/api/memory", json=MEMORY), 429, "server-busy")
        assert busy.headers["Retry-After"] == "5"
        held[2].set()
    assert [one.result().status_code for one in waiting] == [200, 200]


def test_a_job_stops_when_its_client_hangs_up_or_its_time_is_over(client, held, monkeypatch):
    started, stopped, _ = held
    with pytest.raises(httpx2.ReadTimeout):
        client.post("/api/memory", json=MEMORY, timeout=0.5)
    assert stopped.wait(20) or not started.is_set()
    monkeypatch.setattr(limits, "JOB_MINUTES", 0.005)
    refused(client.post("/api/memory", json=MEMORY), 422, "too-slow")

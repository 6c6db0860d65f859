"""The server under load, and how soon a job stops, and how soon a page follows a slider."""

import contextlib
import os
import random
import shutil
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import httpx2
import psutil

from benchmarks.harness import ROOT, row, seconds
from jaxsee import JaxseeError
from jaxsee.cli.commands import COMMANDS
from tests.web.driving import BROWSER_FLAGS, TOKEN, Tab, serving

CLIENTS, REQUESTS, ROUNDS, MOVES = 8, 200, 8, 7
RIGHT_ARROW = 39
HANG_UP_SECONDS = (4, 1, 2, 3, 5, 6, 7, 8)
SLIDERS = {
    ("/", "Assess"): ("Mission, shield", "Mission, survival target"),
    ("/test-data", "Fit"): ("Test data, shield",),
    ("/beam", "Compute"): ("At the beam, shield", "At the beam, survival target"),
    ("/environment", "Compute"): ("Environment, shield",),
}
# From the key to the new numbers, and on until each chart in sight is drawn.
ONE_MOVE = """async ([place, keyCode]) => {
    const results = document.querySelector(".results"), before = results.innerText;
    const slider = document.querySelectorAll(".q-slider [tabindex='0']")[place];
    const pause = () => new Promise((go) => setTimeout(go, 10));
    const inSight = (chart) => {
        const box = chart.getBoundingClientRect();
        return box.bottom > 0 && box.top < innerHeight;
    };
    const start = performance.now();
    for (const type of ["keydown", "keyup"]) {
        slider.dispatchEvent(new KeyboardEvent(type, { keyCode, bubbles: true }));
    }
    while (results.innerText === before) await pause();
    while ([...results.querySelectorAll("[aria-busy=true]")].some(inSight)) await pause();
    await new Promise(requestAnimationFrame);
    return (performance.now() - start) / 1000;
}"""


def upload(name):
    return {"name": name, "content": (ROOT / "examples" / name).read_text("utf-8")}


def mixed_requests(draw):
    """Each with numbers of its own, so that an answer to the wrong client would show."""

    def place():
        return {"orbit": draw.choice(["iss", "sso"]), "shield": f"{draw.uniform(1, 8):.4f}mm"}

    files = [upload("cubesat_parts.csv"), upload("runs.csv")]
    need = {"survival": 0.99, "years": 3, "depth_um": 2}
    makers = [
        lambda: ("fit", {"runs": upload("good_runs.csv"), "seed": draw.randrange(10**6)}),
        lambda: ("rate", {"runs": upload("good_runs.csv"), "depth_um": 2, **place()}),
        lambda: ("fluence", {"onset": draw.uniform(2, 20), **need, **place()}),
        lambda: ("plan", {"runs": upload("clean_runs.csv"), **need, **place()}),
        lambda: ("environment", place()),
        lambda: ("dose", {"years": draw.uniform(1, 9), **place()}),
        lambda: ("track", {"weibull": "2e-5,2,20,1.5", "start": "2027-01-01", **place()}),
        lambda: ("beam", {"ion": "Xe-129", "energy_mev": draw.uniform(1000, 3000)}),
        lambda: ("assess", {"mission": upload("cubesat.toml"), "files": files, **place()}),
        lambda: ("memory", {"size": "1GiB", "ser": 1e-12, "hours": draw.uniform(1, 1e4)}),
        lambda: ("logic", {"netlist": upload("counter.bench"), "clock_ghz": draw.uniform(0.1, 2)}),
        lambda: ("memory", {"size": "1GiB", "ser": 1e-12, "hours": -draw.random()}),
    ]
    requests = [makers[number % len(makers)]() for number in range(REQUESTS)]
    draw.shuffle(requests)
    return requests


def is_right(name, fields, answer):
    (command,) = (one for one in COMMANDS if one.name == name)
    try:
        return answer.json() == command.job(command.request(**fields)).record()
    except JaxseeError as error:
        return answer.status_code == 422 and answer.json()["error"] == str(error)


@contextlib.contextmanager
def own_server():
    """With an empty cache, so that its first jobs compile."""
    with tempfile.TemporaryDirectory() as folder:
        flags = "--port", 0, "--token", TOKEN, "--work-dir", folder
        with serving(*flags, env=os.environ | {"JAXSEE_CACHE_DIR": folder}) as (process, site, _):
            yield process, site


def client_of(site):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    return httpx2.Client(base_url=site, headers=headers, timeout=600, trust_env=False)


def stopping():
    """A client hangs up on a job at some moment. The next job ends as soon as it has begun."""
    files = [upload("cubesat_parts.csv"), upload("runs.csv")]
    long_job = {"mission": upload("cubesat.toml"), "files": files}
    no_table = {"runs": {"name": "empty.csv", "content": ""}}
    with own_server() as (process, site), client_of(site) as client, ThreadPoolExecutor(1) as pool:
        client.post("/api/fit", json=no_table)
        times = []
        for patience in HANG_UP_SECONDS:
            with contextlib.suppress(httpx2.ReadTimeout):
                client.post("/api/assess", json=long_job, timeout=patience)
                raise AssertionError("The job ended before its client hung up.")
            start = time.perf_counter()
            assert client.post("/api/fit", json=no_table).json()["code"] == "file-damaged"
            times.append(time.perf_counter() - start)
        row("From a hang-up to the next answer", f"{seconds(min(times))} to {seconds(max(times))}")
        pool.submit(client.post, "/api/assess", json=long_job)
        time.sleep(HANG_UP_SECONDS[-1])
        start = time.perf_counter()
        process.terminate()
        process.wait()
        row("From SIGTERM to the end, within a job", seconds(time.perf_counter() - start))


def under_load(site, server):
    draw, wrong, megabytes, times = random.Random(0), 0, [], []
    with client_of(site) as client:
        for _ in range(ROUNDS):
            requests, start = mixed_requests(draw), time.perf_counter()
            with ThreadPoolExecutor(CLIENTS) as pool:
                sent = [
                    pool.submit(client.post, f"/api/{job}", json=body) for job, body in requests
                ]
            times.append(time.perf_counter() - start)
            processes = [server, *server.children()]
            megabytes.append(sum(one.memory_info().rss for one in processes) / 2**20)
            pairs = zip(requests, sent, strict=True)
            wrong += sum(not is_right(*request, answer.result()) for request, answer in pairs)
    work = f"{CLIENTS} clients, {ROUNDS} rounds of {REQUESTS} mixed requests"
    row(f"{work}: wrong answers", wrong)
    row("A round, after the first", seconds(statistics.median(times[1:])))
    row("The server's memory after each round", ", ".join(f"{x:,.0f}" for x in megabytes) + " MB")


def sliders(site):
    from playwright.sync_api import sync_playwright

    if (path := shutil.which("chromium")) is None:
        return row("Sliders", "not measured: no Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)
        for (address, button), names in SLIDERS.items():
            tab = Tab(browser.new_page(), site, address, 1400)
            for place, name in enumerate(names):
                # From its first stop upwards, since the server recalls a result that it has had.
                field, lowest = ("survival", "0.5") if place else ("shield", "0.5mm")
                tab.page.locator(f'[data-field$="{field}"] input').first.fill(lowest)
                tab.run(button)
                tab.page.locator(".controls").first.evaluate(
                    "controls => controls.scrollIntoView()"
                )
                times = []
                for _ in range(1 + MOVES):
                    times.append(tab.page.evaluate(ONE_MOVE, [place, RIGHT_ARROW]))
                    tab.page.wait_for_timeout(300)
                    tab.page.wait_for_selector("[data-state=done]", timeout=120_000)
                    tab.page.wait_for_timeout(1500)
                median, worst = statistics.median(times[1:]), max(times[1:])
                row(f"Slider: {name}", f"{seconds(median)}, at most {seconds(worst)}", times[0])
            tab.page.close()
    return None


def main():
    stopping()
    with own_server() as (process, site):
        under_load(site, psutil.Process(process.pid))
        sliders(site)

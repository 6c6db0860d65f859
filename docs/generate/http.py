"""The routes, the refusals and the limits of the server."""

import json

from docs.generate.markdown import plain, table
from jaxsee.web import api, guard, limits

_INTRODUCTION = """\
# HTTP API

[`jaxsee serve`](../guides/browser.md#the-http-api) offers every job at an address of its own.
Each request needs the header `Authorization: Bearer` with the server's token. Its body is a
JSON object of the job's fields, and the answer is what the command prints with `--json`. `GET
/openapi.json` describes every field for programs.

A file is `{"name": "runs.csv", "content": "…"}`. For a workbook, or for text that is not UTF-8,
give the content in base64 and add `"encoding": "base64"`. The files that a mission names go
into `files`. [The examples](#examples) show a body for each job."""


def _routes():
    for path, methods in api.openapi_schema()["paths"].items():
        name = methods["post"]["operationId"]
        yield f"`POST {path}`", plain(methods["post"]["summary"]), f"[`{name}`](commands.md#{name})"


def _statuses():
    codes = {}
    for code, status in guard.STATUSES.items():
        codes.setdefault(status, []).append(f"`{code}`")
    codes[guard.OTHER_STATUS] = ["Any other"]
    return ([status, ", ".join(codes[status])] for status in sorted(codes))


def _examples():
    for name, body in api.EXAMPLE_BODIES.items():
        yield f"`POST /api/{name}`"
        yield f"```json\n{json.dumps(body, indent=2)}\n```"


def page():
    yield _INTRODUCTION
    yield table(["Route", "Purpose", "Fields and keys"], _routes())
    yield "## Refusals"
    keys = ", ".join(f"`{key}`" for key in api.Refusal.model_fields)
    yield f"A refusal has the keys {keys}. Its [code](codes.md#errors) sets the status."
    yield table(["Status", "Code"], _statuses())
    yield (
        "Every answer under `/api/` is JSON, and a slash after the job's name is ignored. A 429 "
        "has the header `Retry-After`, with the seconds to wait."
    )
    yield "## Limits"
    yield "The pages have these limits too, and the commands have none of them."
    yield table(
        ["Limit", "Value"],
        {
            "One request or upload, a ZIP file unpacked, or the run tables of a mission": (
                f"{limits.UPLOAD_BYTES >> 20} MB"
            ),
            "Samples": f"{limits.SAMPLES:,}",
            "Steps of a track": f"{limits.TRACK_STEPS:,}",
            "Rows in the grid of parts": f"{limits.GRID_ROWS:,}",
            "Jobs that run or wait": limits.WAITING_JOBS,
            "The time of one job": f"{limits.JOB_MINUTES} minutes",
            "Steps that Undo goes back": limits.UNDO_STEPS,
            "Documents whose last results are kept until the server stops": limits.KEPT_RESULTS,
        }.items(),
    )
    yield "## Examples"
    yield "The data in these bodies are synthetic."
    yield from _examples()

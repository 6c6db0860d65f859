"""``POST /api/<job>``: a request's fields in, and its result's record out."""

import asyncio
import functools
import json
from http import HTTPMethod

import fastapi
import pydantic
from pydantic.json_schema import JsonSchemaValue, models_json_schema

from jaxsee import jobs
from jaxsee._core.domains import nearest
from jaxsee._core.version import __version__
from jaxsee.cli.commands import COMMANDS, Command
from jaxsee.errors import JaxseeError
from jaxsee.jobs.base import Watcher
from jaxsee.web import limits
from jaxsee.web.computing.worker import Worker
from jaxsee.web.errors import for_the_user
from jaxsee.web.example_bodies import EXAMPLE_BODIES
from jaxsee.web.guard import refusal

_COMMANDS = {command.name: command for command in COMMANDS}
_SCHEMAS = "#/components/schemas/{model}"


class Remedy(pydantic.BaseModel):
    """A value to give to a field. A null value is for the user to choose."""

    field: str
    value: pydantic.JsonValue


class Note(pydantic.BaseModel):
    """An assumption or a warning. Its code stays the same in later releases."""

    code: str
    severity: str
    text: str
    remedy: Remedy | None


class Record(pydantic.BaseModel, extra="allow"):
    """The numbers of the job, as its command prints them in JSON, and its notes."""

    assumptions: list[str]
    warnings: list[str]
    notes: list[Note]


class Refusal(pydantic.BaseModel):
    """What is wrong, and the field at fault if there is one."""

    error: str
    code: str
    field: str | None
    remedy: Remedy | None


def _fields_in(body: bytes) -> dict[str, object]:
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise JaxseeError(f"the body is not valid JSON: {error}.", code="bad-type") from None
    if not isinstance(fields, dict):
        raise JaxseeError("the body must be a JSON object of fields.", code="bad-type")
    return fields


def _as_record(name: str, request: jobs.Request, progress: Watcher) -> dict[str, object]:
    return _COMMANDS[name].job(request, progress=progress).record()


async def _record(command: Command, body: bytes, worker: Worker) -> dict[str, object]:
    request = await asyncio.to_thread(
        lambda: limits.checked_request(command.request, _fields_in(body))
    )
    return await worker.run(functools.partial(_as_record, command.name, request))


async def _answer(name: str, http: fastapi.Request, worker: Worker) -> fastapi.Response:
    if name not in _COMMANDS:
        text = f"there is no job {name!r:.40}. {nearest(name, _COMMANDS)}"
        raise JaxseeError(text, code="unknown-job")
    if http.method != "POST":
        text = f"a job takes POST with its fields in JSON, and not {http.method}."
        raise JaxseeError(text, code="wrong-method")
    working = asyncio.create_task(_record(_COMMANDS[name], await http.body(), worker))
    # After the body, all that can arrive is the news that the client has hung up.
    hanging_up = asyncio.ensure_future(http.receive())
    try:
        await asyncio.wait([working, hanging_up], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            return fastapi.Response(status_code=408)
        return fastapi.Response(json.dumps(working.result()), media_type="application/json")
    finally:
        working.cancel()
        hanging_up.cancel()


def _as_json(model: type[pydantic.BaseModel], **more: object) -> JsonSchemaValue:
    schema = {"$ref": _SCHEMAS.format(model=model.__name__)}
    return {"application/json": {"schema": schema, **more}}


def _operation(command: Command) -> JsonSchemaValue:
    body = _as_json(command.request, example=EXAMPLE_BODIES[command.name])
    return {
        "operationId": command.name,
        "summary": command.purpose,
        "requestBody": {"required": True, "content": body},
        "responses": {
            "200": {"description": "The result.", "content": _as_json(Record)},
            "4XX": {"description": "The request is refused.", "content": _as_json(Refusal)},
        },
    }


def openapi_schema() -> JsonSchemaValue:
    models: list[type[pydantic.BaseModel]] = [Record, Refusal, *(one.request for one in COMMANDS)]
    _, schemas = models_json_schema([(one, "validation") for one in models], ref_template=_SCHEMAS)
    for command in COMMANDS:
        # The rest of a request's docstring is for Python.
        request = schemas["$defs"][command.request.__name__]
        request["description"] = request["description"].splitlines()[0]
    return {
        "openapi": "3.1.0",
        "info": {"title": "jaxsee", "version": __version__},
        "paths": {f"/api/{command.name}": {"post": _operation(command)} for command in COMMANDS},
        "components": {
            "schemas": schemas["$defs"],
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{"token": []}],
    }


def api(worker: Worker) -> fastapi.FastAPI:
    # FastAPI's own documentation pages fetch their scripts from another site.
    app = fastapi.FastAPI(openapi_url=None)

    @app.get("/openapi.json")
    def schema() -> fastapi.Response:
        return fastapi.responses.JSONResponse(openapi_schema())

    async def run_job(http: fastapi.Request) -> fastapi.Response:
        try:
            return await _answer(http.path_params.get("name", "").strip("/"), http, worker)
        except Exception as error:
            return refusal(for_the_user(error))

    # Whatever is not answered here would get one of the pages' errors, in HTML.
    for path in ("/api", "/api/{name:path}"):
        app.add_route(path, run_job, methods=list(HTTPMethod))
    return app

"""Beam logs of format 1, which lie in a browser's own storage. They move onto the shelf."""

import datetime
import hashlib
import json
from typing import Literal

import pydantic
from nicegui import ui

from jaxsee.errors import JaxseeError
from jaxsee.web.beam.log import BeamLog, Run
from jaxsee.web.documents.bar import ANSWER_SECONDS
from jaxsee.web.documents.kinds import BEAM_TEST
from jaxsee.web.documents.shelf import Shelf, key_from
from jaxsee.web.documents.store import Document
from jaxsee.web.values import NAME


class _Format1(pydantic.BaseModel):
    format: Literal[1] = 1
    changed: datetime.datetime
    runs: list[Run]
    typed: dict[str, str | bool]
    files: list[str]


def shelved(shelf: Shelf, old_key: str, text: str) -> tuple[datetime.datetime, Document[BeamLog]]:
    """With the time of its last change. Its key follows from it, so it is never stored twice."""
    try:
        old = _Format1.model_validate_json(text)
    except pydantic.ValidationError:
        raise JaxseeError("it is damaged.", code="file-damaged") from None
    key = key_from(hashlib.sha256(json.dumps([old_key, text]).encode()).hexdigest())
    if shelf.has(BEAM_TEST, key):
        return old.changed.astimezone(), shelf.read(BEAM_TEST, key)
    log = BeamLog({**old.typed, NAME: f"Test of {old.changed:%Y-%m-%d %H:%M}"}, old.runs)
    log.lost_files = old.files
    document = shelf.new(BEAM_TEST, log, key)
    document.store()
    return old.changed.astimezone(), document


async def move_browser_logs(shelf: Shelf) -> str:
    """It gives the key of the tab's own log, or of the latest. A log leaves once it is stored."""
    own, logs = await ui.run_javascript("jaxsee.browserLogs()", timeout=ANSWER_SECONDS) or (0, ())
    moved = []
    for old_key, text in logs:
        try:
            changed, document = shelved(shelf, old_key, text)
        except JaxseeError as error:
            text = f"Warning: this browser holds a beam log, {old_key}, that stays there: {error}"
            ui.label(text).classes("note warning")
        else:
            moved.append((old_key == own, changed, document.key))
            ui.run_javascript(f"jaxsee.dropBrowserLog({json.dumps(old_key)})")
    if moved:
        text = "The beam logs that this browser held are now under “Stored work”."
        ui.label(text).classes("note assumption")
    return max(moved)[2] if moved else ""

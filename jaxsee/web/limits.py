"""What the server refuses at once, so that one request cannot take the machine from the rest."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import TypeVar

from jaxsee import jobs
from jaxsee.errors import JaxseeError
from jaxsee.io.files import uploads_only
from jaxsee.jobs.groups.whole_mission import WholeMissionFields
from jaxsee.notes import Named

UPLOAD_BYTES = 20 << 20
SAMPLES = 200_000
TRACK_STEPS = 100_000
GRID_ROWS = 2_000
WAITING_JOBS = 16
RETRY_SECONDS = 5
JOB_MINUTES = 10
UNDO_STEPS = 200
KEPT_RESULTS = 50

AnyRequest = TypeVar("AnyRequest", bound=jobs.Request)
_ELSEWHERE = "The command line takes more."


def too_large(what: str) -> JaxseeError:
    text = f"{what} is larger than the server's limit of {UPLOAD_BYTES >> 20} MB. {_ELSEWHERE}"
    return JaxseeError(text, code="too-large")


def too_many_parts(what: str) -> JaxseeError:
    text = f"{what} has more than the page's limit of {GRID_ROWS:,} parts. {_ELSEWHERE}"
    return JaxseeError(text, code="too-large")


def _samples_of_a_mission(request: WholeMissionFields) -> object:
    from jaxsee.jobs.mission.file import is_a_parts_list, read_toml

    if request.samples is None:
        # The job itself says what is wrong with a file.
        with contextlib.suppress(JaxseeError):
            if not is_a_parts_list(request.mission):
                return read_toml(request.mission).get("samples")
    return request.samples


def _amounts(request: jobs.Request) -> Iterator[tuple[str, str, object, int]]:
    """Each as its field, what it counts, how many are asked for, and the limit."""
    if isinstance(request, WholeMissionFields):
        yield "samples", "samples", _samples_of_a_mission(request), SAMPLES
    else:
        yield "samples", "samples", getattr(request, "samples", None), SAMPLES
    if isinstance(request, jobs.TrackRequest):
        yield "hours", "steps", 3600 * request.hours / request.step_s, TRACK_STEPS


def checked_request(kind: type[AnyRequest], fields: Mapping[str, object]) -> AnyRequest:
    """A request that names no path, and keeps within the limits."""
    with uploads_only():
        request = kind(**fields)
    for field, counted, amount, limit in _amounts(request):
        if isinstance(amount, int | float) and amount > limit:
            text = f" asks for more than the server's limit of {limit:,} {counted}. {_ELSEWHERE}"
            raise JaxseeError(Named(field), text, code="too-large")
    return request

"""The kind of document of each page, and what a new one takes over from the last."""

from collections.abc import Iterable

from jaxsee.jobs.groups.environment import EnvironmentFields
from jaxsee.jobs.groups.offer import OfferFields
from jaxsee.jobs.groups.orbit import SpanFields
from jaxsee.web import examples
from jaxsee.web.beam.log import BeamLog
from jaxsee.web.documents.store import Kind
from jaxsee.web.mission.draft import MissionDraft
from jaxsee.web.values import FROM_THE_EXAMPLE, Entries, GroundEntries, Values, lines_of

_OF_THE_MISSION = {*EnvironmentFields.model_fields, *SpanFields.model_fields, "survival"}
# The layers lie partly on the die, and the time that is left has passed.
_OF_THE_FACILITY = OfferFields.model_fields.keys() - {"layer", "shift_hours"}


def _only(values: Values, names: Iterable[str]) -> Values:
    """Nothing that was assumed of one part may pass to the next."""
    kept = {name: values[name] for name in names if name in values}
    made_up = [name for name in lines_of(values.get(FROM_THE_EXAMPLE)) if name in kept]
    return kept | {FROM_THE_EXAMPLE: "\n".join(made_up)}


MISSION = Kind("missions", "mission", MissionDraft, examples.mission, lambda _: MissionDraft())
BEAM_TEST = Kind(
    "beam-tests",
    "beam test",
    BeamLog,
    examples.beam,
    lambda last: BeamLog(_only(last.values, _OF_THE_MISSION | _OF_THE_FACILITY)),
)
TEST_DATA = Kind(
    "test-data",
    "part",
    Entries,
    examples.test_data,
    lambda last: Entries(_only(last.values, _OF_THE_MISSION)),
)
ENVIRONMENT = Kind(
    "environments", "environment", Entries, examples.environment, lambda _: Entries()
)
GROUND = Kind("ground", "case", GroundEntries, examples.ground, lambda _: GroundEntries())

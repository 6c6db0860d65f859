"""A mission file, and the values that take the place of its own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import pydantic

from jaxsee._core.domains import (
    AT_LEAST_ONE,
    MISSION_SAMPLES,
    POSITIVE,
    PROBABILITY,
    SEED,
    ProtonEstimate,
)
from jaxsee.io.files import from_folder, from_uploads
from jaxsee.jobs.base import Watcher
from jaxsee.jobs.fields import Fields, about
from jaxsee.jobs.groups.assessment import (
    AVAILABILITY,
    REQUIRED_MARGIN,
    SAMPLES,
    SEED_OF_DRAWS,
    SURVIVAL,
    UNTESTED_TECHNOLOGY,
)
from jaxsee.jobs.groups.fitting import ENVIRONMENT_SPREAD, PROTON_SPREAD
from jaxsee.jobs.groups.orbit import SATELLITE, SHIELD, START, YEARS, Date
from jaxsee.jobs.groups.protons import PROTON_ESTIMATE
from jaxsee.jobs.orbit_values import OrbitValue
from jaxsee.jobs.values import File, several

if TYPE_CHECKING:
    from jaxsee.jobs.mission.file import Loaded


class WholeMissionFields(Fields):
    _heading = "In place of the mission file's values"

    mission: Annotated[
        File, about("A mission file in TOML, a parts list, or a bill of materials.", form="FILE")
    ]
    files: Annotated[
        tuple[File, ...],
        about(
            "The files that the mission names, if it has no folder.", form="FILE", repeatable=True
        ),
        pydantic.BeforeValidator(several),
    ] = ()
    years: Annotated[float | None, YEARS, POSITIVE] = None
    start: Annotated[Date | None, START] = None
    survival: Annotated[float | None, SURVIVAL, PROBABILITY] = None
    availability: Annotated[float | None, AVAILABILITY, PROBABILITY] = None
    required_margin: Annotated[float | None, REQUIRED_MARGIN, AT_LEAST_ONE] = None
    orbit: Annotated[
        OrbitValue | None,
        about("Such as 550km,98deg, iss, sso or geo, or a file of elements.", form="ORBIT"),
    ] = None
    satellite: Annotated[str | int | None, SATELLITE] = None
    shield: Annotated[str | None, SHIELD] = None
    untested_technology: Annotated[str | None, UNTESTED_TECHNOLOGY] = None
    samples: Annotated[int | None, SAMPLES, MISSION_SAMPLES] = None
    seed: Annotated[int | None, SEED_OF_DRAWS, SEED] = None
    environment_spread: Annotated[float | None, ENVIRONMENT_SPREAD, AT_LEAST_ONE] = None
    proton_estimate: Annotated[ProtonEstimate | None, PROTON_ESTIMATE] = None
    proton_spread: Annotated[float | None, PROTON_SPREAD, AT_LEAST_ONE] = None

    def _loaded(self, progress: Watcher | None) -> Loaded:
        from jaxsee.jobs.mission.file import load_mission

        resolve = from_uploads(self.files) if self.files else from_folder
        keys = (
            name for name in WholeMissionFields.model_fields if name not in ("mission", "files")
        )
        return load_mission(self.mission, resolve, progress, **self._values(*keys))

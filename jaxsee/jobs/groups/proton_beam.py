"""What a part can take of a proton beam."""

from __future__ import annotations

from typing import Annotated

from jaxsee._core.domains import POSITIVE
from jaxsee.jobs.fields import Fields, about


class ProtonBeamFields(Fields):
    _heading = "A proton test"

    dose_rating_krad: Annotated[
        float | None,
        about("The dose that the part is rated for, to hold a proton test's against.", "krad"),
        POSITIVE,
    ] = None

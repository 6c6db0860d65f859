"""One set of elements in a file."""

import datetime
import re
from collections.abc import Callable
from typing import NamedTuple

from sgp4.alpha5 import from_alpha5

from jaxsee.environment.orbit import Orbit


def catalogue_number(text: str) -> str:
    """In plain digits. Above 99,999 five columns need a letter, so that A0412 is 100412."""
    text = text.strip().upper()
    return (
        str(from_alpha5(text)) if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", text) else text.lstrip("0")
    )


class Found(NamedTuple):
    """The orbit is made only once it is chosen, since a catalogue lists objects that re-enter."""

    name: str
    number: str
    epoch: datetime.datetime
    orbit: Callable[[], Orbit]

    @property
    def label(self) -> str:
        if self.name and self.number:
            return f"{self.name} ({self.number})"
        return self.name or f"satellite {self.number}".strip()

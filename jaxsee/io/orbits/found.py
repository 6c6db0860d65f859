"""One set of elements in a file."""

import datetime
from collections.abc import Callable
from typing import NamedTuple

from jaxsee.environment.orbit import Orbit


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

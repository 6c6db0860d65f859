"""The cells that a netlist may use: those of its Liberty files, and Yosys's own."""

import collections
import statistics
from collections.abc import Iterable, Iterator, Sequence

from jaxsee._core.domains import nearest
from jaxsee.errors import JaxseeError, naming
from jaxsee.io.files import Readable, base_name, read_text
from jaxsee.io.netlists import liberty
from jaxsee.io.netlists.cells import Cell, has_no_logic
from jaxsee.io.netlists.yosys_cells import yosys_cell
from jaxsee.notes import Note, Remedy, Wording, assumption, warning

# From the gates of a 2 nm process to the flip-flops of a 2 µm one.
_PLAUSIBLE_UM2 = (0.005, 5000.0)


def _odd_median_area(library: liberty.Library) -> float | None:
    """None if the areas can be in µm²."""
    if not (areas := library.areas()):
        return None
    median = statistics.median(areas)
    return None if _PLAUSIBLE_UM2[0] <= median <= _PLAUSIBLE_UM2[1] else median


class Libraries:
    """A cell that several files define is taken from the first."""

    def __init__(self, files: Sequence[Readable]) -> None:
        self._homes: dict[str, list[tuple[str, liberty.Library]]] = collections.defaultdict(list)
        self._odd_medians: dict[liberty.Library, float | None] = {}
        self._cells: dict[str, Cell] = {}
        self._notes: list[Note] = []
        self._defined_twice: list[str] = []
        self._without_logic: collections.Counter[str] = collections.Counter()
        for file in files:
            with naming(file):
                for library in liberty.read(read_text(file)):
                    for kind in library.groups:
                        self._homes[kind].append((base_name(file), library))
                    self._odd_medians[library] = _odd_median_area(library)

    def __contains__(self, kind: str) -> bool:
        return kind in self._homes

    def _from_a_file(self, kind: str) -> Cell:
        (name, library), *others = self._homes[kind]
        if others:
            self._defined_twice.append(kind)
        if (median := self._odd_medians[library]) is None:
            return library.cell(kind)
        self._notes.append(
            warning(
                "library-areas",
                f"The areas in {name} have a median of {median:g}, so "
                "they cannot be in µm², and are not used. Convert them, or give each node one "
                "with ",
                Remedy("area_um2"),
                ".",
            )
        )
        return library.cell(kind)._replace(area_um2=None)

    def cell(self, kind: str, line: int) -> Cell | None:
        with naming(f"line {line}: cell {kind!r}"):
            if kind in self and kind not in self._cells:
                self._cells[kind] = self._from_a_file(kind)
            return self._cells.get(kind) or yosys_cell(kind)

    def pass_over(self, kind: str, connected_pins: Iterable[str], line: int) -> None:
        """A cell that nothing defines may be left out only if it can have no logic."""
        if has_no_logic(kind, connected_pins):
            self._without_logic[kind] += 1
            return
        hint = Wording("Give its Liberty file with ", Remedy("library"), ".")
        if kind.startswith("$"):
            hint = Wording("Run Yosys's synth on the design first.")
        elif self._homes:
            hint = Wording(nearest(kind, self._homes)[:200])
        raise JaxseeError(f"line {line}: unknown cell {kind!r}. ", hint, code="cell-unknown")

    def notes(self) -> Iterator[Note]:
        yield from self._notes
        if self._without_logic:
            counts = ", ".join(
                f"{count} {kind}" for kind, count in self._without_logic.most_common(12)
            )
            yield assumption(
                "cells-without-logic", f"Left out, since they carry no signal: {counts}."
            )
        if self._defined_twice:
            yield warning(
                "cells-defined-twice",
                f"Several libraries define {', '.join(self._defined_twice[:6])}. The first one "
                "given is used.",
            )

"""The spectra that reach a part."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

import jaxsee as see
from jaxsee._core.display import Block
from jaxsee.jobs.base import Painter, Request, Result, Watcher, attributes, job
from jaxsee.jobs.groups.mission import MissionFields
from jaxsee.jobs.steps.environment import read_environment

if TYPE_CHECKING:
    from jaxsee.spectra import Spectrum


class _Axis(NamedTuple):
    heading: str
    in_words: str
    points: list[float]


_AXES = {
    "ions": _Axis("LET", "LET (MeV·cm²/mg)", [0.1, 1.0, 10.0, 20.0, 40.0, 60.0]),
    "protons": _Axis("MeV", "energy", [1.0, 10.0, 30.0, 100.0, 300.0]),
}


class EnvironmentRequest(MissionFields, Request):
    """What ``environment`` takes: an orbit and a shield, or files of spectra.

    Examples:
        >>> from jaxsee import jobs
        >>> jobs.EnvironmentRequest(orbit="geo", start="2027-03-01", years=5).condition
        'mission-average'
    """

    essentials = ("orbit", "shield", "condition", "ions", "protons")


@job(EnvironmentRequest)
def environment(
    request: EnvironmentRequest, *, progress: Watcher | None = None
) -> EnvironmentResult:
    """The LET and proton spectra on an orbit behind a shield, or in a file.

    It gives the flux by source, and can write the spectra to files that jaxsee reads back.

    Args:
        request: The orbit and the shield, or the files.
        progress: Called now and then with the name of a task, the steps done and the steps in all.

    Returns:
        The spectra at the part.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.environment(jobs.EnvironmentRequest(orbit="geo", shield="1g/cm2"))
        >>> print(f"{result.environment.ions.integral(10.0):.2f}")
        0.81
    """
    inside = read_environment(request, progress).inside()
    notes = (*inside.assumptions, *inside.warnings)
    return EnvironmentResult(request=request, notes=notes, environment=inside)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EnvironmentResult(Result):
    """The spectra that ``environment`` found.

    Attributes:
        environment: The spectra behind the shield, by source.

    Record:
        - ``ions``, ``protons``: For each, the ``flux_per_cm2_day`` of each source that lies
          ``above`` some LETs or energies, with the ``orbit``, the ``shield_g_cm2`` and the
          ``ion_range``.

    Examples:
        >>> from jaxsee import jobs
        >>> result = jobs.environment(jobs.EnvironmentRequest(orbit="geo", shield="1g/cm2"))
        >>> result.record()["ions"]["ion_range"]
        [2, 92]
    """

    request: EnvironmentRequest
    environment: see.Environment

    def spectrum_file(self, kind: Literal["ions", "protons"], name: str) -> bytes:
        """One spectrum as the content of a file.

        Args:
            kind: ``ions`` or ``protons``.
            name: A file name, whose ending sets the format: ``.csv``, or for ions also ``.LET``.

        Returns:
            The bytes. Nothing is written.
        """
        from jaxsee.io.spectra.writing import spectrum_file

        with self.request._computing():
            return spectrum_file(getattr(self.environment, kind), name)

    def _kinds(self) -> list[str]:
        return [kind for kind in _AXES if getattr(self.environment, kind) is not None]

    def _by_source(self, kind: str) -> dict[str, Spectrum]:
        sources = self.environment.sources if len(self.environment.sources) > 1 else ()
        each = {source.name: getattr(source, kind) for source in sources}
        return each | {"all": getattr(self.environment, kind)}

    def _fluxes(self, kind: str) -> dict[str, list[float]]:
        import numpy as np

        points = np.array(_AXES[kind].points)
        return {
            name: np.asarray(spectrum.integral(points)).tolist()
            for name, spectrum in self._by_source(kind).items()
            if name == "all" or spectrum.flux_above[0] > 0
        }

    def _numbers(self) -> Mapping[str, object]:
        record: dict[str, object] = dict.fromkeys(_AXES)
        for kind in self._kinds():
            info = getattr(self.environment, kind).info
            record[kind] = {
                "above": _AXES[kind].points,
                "flux_per_cm2_day": self._fluxes(kind),
                **attributes(info, "orbit", "shield_g_cm2", "ion_range"),
            }
        return record

    def _blocks(self) -> Iterator[Block]:
        for kind in self._kinds():
            axis, fluxes = _AXES[kind], self._fluxes(kind)
            yield f"{kind.capitalize()} per cm² and day, above each {axis.in_words}"
            yield [
                {axis.heading: point} | {name: flux[row] for name, flux in fluxes.items()}
                for row, point in enumerate(axis.points)
            ]

    def _painters(self) -> Iterator[Painter]:
        from jaxsee.report.curve_plots import plot_spectra

        for kind in self._kinds():
            yield functools.partial(plot_spectra, self._by_source(kind))

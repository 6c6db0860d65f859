"""What an assessment says of the dose, the damage and the spectra."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from jaxsee._core.display import Row, rounded_down
from jaxsee.environment.departures import DEPARTURES, SOLAR_MINIMUM
from jaxsee.environment.transport import SectorShield
from jaxsee.report.blocks import Chart, Piece, Table, plots
from jaxsee.system.mission import Mission
from jaxsee.system.results import Assessment
from jaxsee.system.tolerance_keys import materials_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHART_INCHES = 3.1


def _margins(found: Assessment) -> Iterator[Piece]:
    for kind, unit, margins in (
        ("dose", "krad(Si)", [(one, one.rating_krad) for one in found.dose_margins]),
        ("damage", "MeV/g", [(one, one.rating_mev_g) for one in found.damage_margins]),
    ):
        if not margins:
            continue
        rows: list[Row] = [
            {
                "part": one.part,
                "verdict": "met" if one.met else "not met",
                f"{kind}, {unit}": rating / one.margin,
                "rating": rating,
                "margin": one.margin,
                "required": one.required_margin,
            }
            for one, rating in margins
        ]
        least = margins[0][0]
        caption = (
            f"The least margin, rating over {kind}, is {rounded_down(least.margin, 3)} "
            f"({least.part}: {least.verdict})."
        )
        yield Table(caption, rows, [3, 1.6, 1.6, 1.2, 1, 1], judged="verdict")


def doses(found: Assessment) -> Iterator[Piece]:
    if (dose := found._doses.dose) is None:
        return
    text = f"Behind the mission's shield the ionising dose is {dose.dose_rad / 1000:.3g} krad(Si)"
    by_source: dict[str, dict[str, object]] = {
        name: {"source": name, "dose, krad(Si)": float(rad) / 1000}
        for name, rad in dose._by_source().items()
    }
    if (damage := found._doses.damage) is not None:
        text += (
            f", and the displacement damage {damage.damage_mev_g:.3g} MeV/g(Si), as from "
            f"{damage.equivalent_fluence:.3g} protons/cm² of 50 MeV"
        )
        amounts = damage._by_source()
        for name, row in by_source.items():
            row["damage, MeV/g(Si)"] = float(amounts[name]) if name in amounts else None
    rows = list(by_source.values())
    yield Table(f"{text}.", rows, [1] * len(rows[0]))
    yield from _margins(found)
    if (fluences := found._doses.fluences) is None:
        return
    shield = None if isinstance(found._doses.shield, SectorShield) else found._doses.shield
    yield Chart(
        "The dose at the centre of a solid aluminium sphere.",
        lambda ax: plots("dose").plot_dose(fluences, shield_g_cm2=shield, ax=ax),
        _CHART_INCHES,
    )

    def draw_damage(material: str, ax: "Axes") -> None:
        plots("dose").plot_damage(fluences, material, shield_g_cm2=shield, ax=ax)

    for material in materials_of(found.mission.parts):
        caption = f"The displacement damage in {material}, in the same sphere."
        yield Chart(caption, functools.partial(draw_damage, material), _CHART_INCHES)


def _draw_spectra(mission: Mission, kind: Literal["ions", "protons"], ax: "Axes") -> None:
    # Imported here, so that a report without charts does not load matplotlib.
    from jaxsee.report.figures import RED

    each = {source.name: getattr(source, kind) for source in mission.environment.sources}
    each = {name: one for name, one in each.items() if one is not None and one.flux_above.any()}
    if len(each) != 1:
        each["all"] = getattr(mission.environment, kind)
    plots("curve").plot_spectra(each, ax)
    if (day := mission.solar_events.get("worst-day")) and getattr(day, kind):
        plots("curve").plot_spectrum(getattr(day, kind), label="worst day", ax=ax, color=RED)


def spectra(mission: Mission) -> Iterator[Piece]:
    where = "at the parts that have no shield of their own"
    caption = f"The heavy ions {where}."
    yield Chart(caption, functools.partial(_draw_spectra, mission, "ions"), _CHART_INCHES)
    if mission._has_protons:
        caption = f"The protons {where}."
        yield Chart(caption, functools.partial(_draw_spectra, mission, "protons"), _CHART_INCHES)
    if any(note.code == "environment-models" for note in mission.environment.assumptions):
        headings = "subject", "the standard asks for", "jaxsee has"
        rows = [dict(zip(headings, one, strict=True)) for one in DEPARTURES]
        yield Table("Where the models depart from ECSS-E-ST-10-04C.", rows, [1.4, 2.6, 5.5])
        yield SOLAR_MINIMUM

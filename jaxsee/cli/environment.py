"""jaxsee environment"""

import functools
from pathlib import Path
from typing import Annotated, Any

from jaxsee.cli.flags import option
from jaxsee.cli.mission_flags import EnvironmentFlags
from jaxsee.cli.output import Output
from jaxsee.cli.table_flags import TableFlags

_SHOWN = {
    "ions": ("LET", [0.1, 1.0, 10.0, 20.0, 40.0, 60.0]),
    "protons": ("MeV", [1.0, 10.0, 30.0, 100.0, 300.0]),
}


def _paint(spectra: dict[str, Any], ax: Any) -> None:
    from jaxsee import plot_spectrum
    from jaxsee.report.figures import COLOURS

    for colour, (name, spectrum) in zip(COLOURS, spectra.items(), strict=False):
        style: Any = (
            {"color": "black", "ls": "--", "lw": 1}
            if name == "all" and len(spectra) > 1
            else {"color": colour}
        )
        plot_spectrum(spectrum, label=name, ax=ax, **style)


def run(
    place: EnvironmentFlags,
    table: TableFlags,
    output: Output,
    out: Annotated[
        list[Path] | None,
        option(None, "Write the LET spectrum as .csv or .LET. Repeatable.", "FILE"),
    ] = None,
    protons_out: Annotated[
        Path | None, option(None, "Write the proton spectrum as .csv.", "FILE")
    ] = None,
) -> None:
    """The LET and proton spectra on an orbit behind a shield, or in a file."""
    import numpy as np

    from jaxsee.io.environments import spectrum_file

    targets = [(path, "ions") for path in out or ()] + [(protons_out, "protons")] * bool(
        protons_out
    )
    output.expect(*(path for path, _ in targets if path))
    environment = place.choice(output, table.options()).load()
    output.note(environment)
    record: dict[str, Any] = {}
    painters = []
    for kind, (axis, points) in _SHOWN.items():
        record[kind] = None
        if (total := getattr(environment, kind)) is None:
            continue
        sources = environment.sources if len(environment.sources) > 1 else ()
        spectra = {
            one.name: getattr(one, kind) for one in sources if getattr(one, kind).flux_above[0] > 0
        } | {"all": total}
        above = {
            name: np.asarray(one.integral(np.array(points))).tolist()
            for name, one in spectra.items()
        }
        output.say(
            f"{kind.capitalize()} per cm² and day, above each "
            f"{'LET (MeV·cm²/mg)' if kind == 'ions' else 'energy'}"
        )
        output.table(
            [
                {axis: x} | {name: flux[i] for name, flux in above.items()}
                for i, x in enumerate(points)
            ]
        )
        record[kind] = {
            "above": points,
            "flux_per_cm2_day": above,
            **{key: getattr(total.info, key) for key in ("orbit", "shield_g_cm2", "ion_range")},
        }
        painters.append(functools.partial(_paint, spectra))
    output.files |= {
        path: spectrum_file(getattr(environment, kind), path) for path, kind in targets if path
    }
    output.draw(painters)
    output.finish(record)

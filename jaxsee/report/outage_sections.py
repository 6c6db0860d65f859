"""What an assessment says of outages, protection and spares."""

from collections.abc import Iterator

from jaxsee._core.display import Row, format_availability, format_cell, format_chance
from jaxsee.report.blocks import Chart, Headline, Piece, Table, plots
from jaxsee.system.assemblies import Assembly
from jaxsee.system.downtime import Interval, Outages
from jaxsee.system.parts import Part
from jaxsee.system.protection_keys import code_of
from jaxsee.system.results import Assessment
from jaxsee.system.sentences import outage_sentence
from jaxsee.units import DAYS_PER_YEAR

_UNKNOWN = "unknown"
_MOST_DRAWN = 16


def _availability(outages: Outages) -> str:
    return _UNKNOWN if outages.availability is None else format_availability(outages.availability)


def _with_interval(mean: float | None, interval: Interval | None, unit: float = 1.0) -> str:
    if mean is None or interval is None:
        return _UNKNOWN
    # Rounded first, so that 2780 does not print as 2.8e+03.
    low, high = (float(f"{unit * end:.2g}") for end in interval)
    return f"{float(f'{unit * mean:.3g}'):g} ({low:g} to {high:g})" if mean else "0"


def _columns(outages: Outages) -> dict[str, str]:
    return {
        "outages a year": _with_interval(outages.per_year, outages.per_year_interval),
        "hours down a year": _with_interval(
            outages.downtime_hours_per_year, outages.downtime_interval
        ),
        "availability": _availability(outages),
    } | ({"on the worst day": _availability(outages.worst_day)} if outages.worst_day else {})


def _is_asked(found: Assessment) -> bool:
    return found.mission._is_protected or found.mission.availability is not None


def headline(found: Assessment) -> Iterator[Piece]:
    if not found.downtime_ranking and found.mission.availability is None:
        return
    figures = {"Mean outages a year": format_cell(found.outages.per_year)}
    figures["Availability"] = _availability(found.outages)
    if target := found.mission.availability:
        figures["Availability required"] = f"{100 * target:.10g} %"
    yield Headline(figures if _is_asked(found) else {})
    yield outage_sentence(found)


def _of_the_mission(found: Assessment) -> Table:
    def row(name: str, span: str, share: float, outages: Outages) -> Row:
        low, high = map(format_availability, outages.availability_interval or (0, 0))
        interval = f" ({low} to {high})" * (outages.availability is not None)
        cells = {
            "during": f"{name}, {span}",
            "outages": _with_interval(outages.per_year, outages.per_year_interval, share),
            "hours down": _with_interval(
                outages.downtime_hours_per_year, outages.downtime_interval, share
            ),
            "availability": _availability(outages) + interval,
        }
        if (target := found.mission.availability) is None:
            return cells
        words = {True: "met", False: "missed", None: "not judged"}
        return cells | {"target": words[outages.meets(target)]}

    rows = [row("the mission", "per year", 1.0, found.outages)]
    caption = "Means, and in brackets the interval that holds 90 % of the samples. "
    if day := found.outages.worst_day:
        rows.append(row("the worst day", "per day", 1 / DAYS_PER_YEAR, day))
        caption += "The worst day is that of the solar event of October 1989."
    else:
        caption += "The mission has no solar event beside it, and so no worst day."
    return Table(caption, rows, [1.6, 1.7, 1.9, 2.9, 0.8][: len(rows[0])])


def outages(found: Assessment) -> Iterator[Piece]:
    if not (ranking := found.downtime_ranking) or not _is_asked(found):
        return
    yield _of_the_mission(found)
    rows = [
        {"part": one.part.name, "effect": one.part.effect} | _columns(one.outages)
        for one in ranking
    ]
    caption = "The outages that each part causes."
    if known := sum(one.outages.known_hours_per_year for one in ranking):
        first, which = ranking[0], "known " * (found.outages.availability is None)
        share = format_chance(first.outages.known_hours_per_year / known)
        caption = (
            f"{first.part.name} ({first.part.effect}) causes the most {which}downtime: {share}."
        )
    yield Table(caption, rows, [1.7, 0.7, 2.2, 2.2, 1.4, 1.4][: len(rows[0])])
    if known:
        height = 0.95 + 0.23 * min(max(len(rows), 4), _MOST_DRAWN)
        yield Chart(
            "Where the downtime comes from.", lambda ax: plots().plot_downtime(found, ax=ax), height
        )


def _copies(whole: Part | Assembly) -> list[str]:
    count = f"{whole.needed} of {whole.quantity}, {whole.standby or 'hot'}"
    duty = f"duty {100 * (whole.duty or 1):g} %"
    return [count] * whole._has_spares + [duty] * ((whole.duty or 1) != 1)


def _scrubbing(part: Part) -> Iterator[str]:
    if (code := code_of(part)) is None:
        return
    if part.tmr_domains:
        yield f"TMR in {part.tmr_domains:,} domains"
    elif part.ecc == "tmr":
        yield "TMR bit by bit"
    else:
        yield f"corrects {code.corrects} of {code.data_bits} + {code.cells - code.data_bits} bits"
    yield f"scrub {part.scrub_hours:g} h" if part.scrub_hours else "no scrub"


def protection_of(part: Part) -> list[str]:
    """Every key of its protection but its assembly, in words."""
    words = [*_copies(part), *_scrubbing(part)]
    for name in ("essential_share", "unprotected_share", "multi_bit_share", "coverage"):
        if (share := getattr(part, name)) is not None:
            words.append(f"{name.removesuffix('_share').replace('_', '-')} {100 * share:g} %")
    for name, seconds in (("out", part.recovery_s), ("if not caught", part.uncaught_recovery_s)):
        words += [f"{name} {seconds:g} s"] if seconds is not None else []
    if part.vds_v is not None:
        how = "derated" if part._is_derated else "OVER"
        words.append(f"{how}: {part.vds_v:g} V of {part.safe_vds_v:g} V")
    return words


def _in_words(part: Part) -> str:
    where = [f"in {part.assembly}"] * (part.assembly is not None)
    return "; ".join(where + protection_of(part)) or "none"


def protection(found: Assessment) -> Iterator[Piece]:
    if not found.mission._is_protected:
        return
    if found.assemblies:
        rows: list[Row] = [
            {
                "assembly": one.assembly.name,
                "copies": "; ".join(
                    [str(one.assembly.quantity)] * (not one.assembly._has_spares)
                    + _copies(one.assembly)
                ),
                "chance of loss": format_chance(one.loss_probability),
            }
            | _columns(one.outages)
            for one in found.assemblies
        ]
        widths = [1.3, 1.2, 1.1, 1.9, 1.9, 1.4, 1.4][: len(rows[0])]
        yield Table("Each assembly, with all its copies.", rows, widths)
    rows = [
        {
            "part": one.part.name,
            "effect": one.part.effect,
            "raw": DAYS_PER_YEAR * one.rates.total.mean,
            "outages": one.outages.per_year,
            "fatal to a copy": DAYS_PER_YEAR * one.fatal_per_day,
            "protection": _in_words(one.part),
        }
        for one in found.parts
        if one.part._has_a_rate
    ]
    caption = "Mean events a year in the powered copies, and what the protection leaves of them."
    if rows:
        yield Table(caption, rows, [1.7, 0.7, 1, 1, 1, 4])

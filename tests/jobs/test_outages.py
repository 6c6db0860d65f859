"""What the job says of outages, from a mission file."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

import jaxsee as see
from jaxsee.web.mission.sections import mission_sections
from jaxsee.web.shown import Asked
from tests.helpers import close, fails
from tests.jobs.cases import CURVE, VOLUME, codes, run, table_with, text

KNOWN = "sigma_sat = 1e-5\nonset = 5\nwidth = 20\nshape = 1.5\nexact = true"
MISSION = f"""format = 1
years = 2
availability = 0.999
[environment]
orbit = "interplanetary"
shield = "1g/cm2"
spread = 1
[geometry]
depth_um = 1
[[assemblies]]
name = "<b>Bus"
quantity = 4
duty = 0.5
[[parts]]
name = "MCU"
effect = "SEL"
{KNOWN}
assembly = "<b>Bus"
coverage = 0.9
recovery_s = 10
[[parts]]
name = "Node"
effect = "SEFI"
{KNOWN}
quantity = 20
coverage = 0.9
recovery_s = 60
uncaught_recovery_s = 43200
"""


def assess(mission=MISSION, **fields):
    Path("m.toml").write_text(mission)
    return run("assess", mission="m.toml", **fields)


def banner(result):
    return tuple(
        mission_sections(Asked.of(see.jobs.assess, {}), result, is_preview=False)[0].verdict
    )


def test_the_record_the_text_and_the_chart_have_the_outages_of_the_mission_and_its_worst_day():
    result = assess()
    record = result.record()
    quiet, storm = (
        float(
            see.event_rates(
                CURVE, see.space_environment("interplanetary", 1.0, name), VOLUME
            ).total_per_day
        )
        for name in ("solar-min", "worst-day")
    )
    counts, seconds = np.array([20, 2 * 0.9]), np.array([0.9 * 60 + 4320, 10])
    for found, rate in ((record["outages"], quiet), (record["outages"]["worst_day"], storm)):
        odds = rate * counts @ seconds / 86400
        close(found["per_year"], 365.25 * rate * counts.sum(), 1e-3)
        close(found["downtime_hours_per_year"], 8766 * odds / (1 + odds), 1e-3)
        close(1 - found["availability"], odds / (1 + odds), 1e-3)
    assert (record["outages"]["met"], record["outages"]["worst_day"]["met"]) == (True, False)
    close([one["outages_per_year"] for one in record["parts"]], 365.25 * quiet * counts, 1e-3)
    close(record["parts"][1]["fatal_per_day"], 0.2 * quiet, 1e-3)
    (bus,) = record["assemblies"]
    loss = -np.expm1(-0.2 * quiet * 730.5)
    close([bus["loss_probability"], record["loss"]["probability"]], loss, 1e-3)
    close(bus["outages_per_year"], 365.25 * quiet * counts[1], 1e-3)
    assert [one["part"] for one in record["downtime_ranking"]] == ["Node", "MCU"]

    assert "99.9 % is required: the availability target is met on assumptions" in text(result)
    assert "Node (SEFI) causes the most downtime" in text(result)
    assert [row["target"] for row in table_with(result, "target")] == ["met", "missed"]
    assert "missed-on-the-worst-day" in codes(result.warnings)
    hours = 8766 * quiet * counts * seconds / 86400
    close([bar.get_width() for bar in result.figure().axes[3].patches], hours, 1e-3)
    rows = csv.DictReader(io.StringIO(result.report("csv").decode("utf-8-sig")))
    close([float(row["downtime_hours_per_year"]) for row in rows], hours, 1e-3)
    assert b"<b>Bus" not in result.report("html")
    assert banner(result)[1] == "doubtful" and "missed on the worst day" in text(result)


def test_an_availability_that_is_missed_or_unknown_is_never_green():
    missed = assess(availability=0.9999999)
    assert missed.record()["outages"]["met"] is False and missed.record()["risk_class"] == "High"
    assert banner(missed)[0].startswith("NOT MET: availability")
    unknown = assess(MISSION.replace("uncaught_recovery_s = 43200", ""))
    found = unknown.record()["outages"]
    assert [found[key] for key in ("availability", "downtime_hours_per_year", "met")] == [None] * 3
    close(found["per_year"], missed.record()["outages"]["per_year"])
    assert "NOT JUDGED" in text(unknown) and unknown.record()["risk_class"] == "Medium"
    assert [banner(one)[1] for one in (missed, unknown)] == ["bad", "open"]


@pytest.mark.parametrize(
    ("old", "new", "code", "field", "words"),
    [
        ("quantity = 4", "needed = 2", "conflict", None, "'<b>Bus': needed (2) is more than"),
        ("duty = 0.5", "duty = 50", "bad-value", "assemblies[1].duty", "For 50 % write 0.5"),
        ("duty = 0.5", 'standby = "warm"', "unknown-choice", "assemblies[1].standby", "'<b>Bus'"),
        ("recovery_s = 10", 'ecc = "secded"', "conflict", "parts.ecc", "cannot go with SEL"),
    ],
)
def test_a_fault_is_named(old, new, code, field, words):
    assert words in str(fails(code, field, assess, MISSION.replace(old, new)))

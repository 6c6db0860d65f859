import datetime
import json

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum

import jaxsee as see
from jaxsee.environment import ephemeris
from tests.helpers import ROOT, close, fails, refuses
from tests.jobs.cases import codes

NAME, FIRST, SECOND = (ROOT / "tests/cases/orbits/polar.tle").read_text().splitlines()
LINES = f"{NAME}\n{FIRST}\n{SECOND}\n"
OMM = {k: v for k, v in export_omm(Satrec.twoline2rv(FIRST, SECOND), NAME).items() if v is not None}


def read(text, **options):
    return see.read_orbit(see.InputFile("orbit.txt", text.encode()), **options)


def kvn(**changes):
    fields = {"CCSDS_OMM_VERS": "2.0"} | OMM | changes
    return "".join(f"{key} = {value}\n" for key, value in fields.items() if value is not None)


def xml(unit="deg"):
    def element(key):
        return f"<{key}{f' units={unit!r}' * (key == 'INCLINATION')}>{OMM[key]}</{key}>"

    inner = "".join(map(element, OMM))
    return f'<?xml version="1.0"?><ndm xmlns="urn:x"><omm><segment>{inner}</segment></omm></ndm>'


def changed(old, new):
    return "".join(fix_checksum(line.replace(old, new)) + "\n" for line in (FIRST, SECOND))


@pytest.mark.parametrize(
    "text",
    [
        LINES,
        f"\ufeff# From the launcher\r\n0 {NAME}\r\n\r\n  {FIRST}  \r\n{SECOND}",
        LINES.replace(" ", "\u00a0"),
        kvn(),
        "COMMENT a = b\n" + kvn(INCLINATION="87.5 [deg]", EPOCH="2025-100T12:00:00Z"),
        xml(),
        json.dumps([OMM]),
        json.dumps({key.lower(): str(value) for key, value in OMM.items()}),
        f"{','.join(OMM)}\n{','.join(map(str, OMM.values()))}\n,,,\n",
        kvn(EPHEMERIS_TYPE=0.0, USER_DEFINED_OWNER="x", CX_DOT_Y="1e-4"),
    ],
    ids=range(10),
)
def test_every_form_gives_the_same_orbit(text):
    orbit = read(text)
    assert codes(orbit.notes) == ["orbit-elements"]
    close([orbit.perigee_km, orbit.apogee_km, orbit.inclination_deg], [1190, 1210, 87.5])
    name, epoch, *numbers = vars(orbit.elements).values()
    assert (name, epoch) == (NAME, datetime.datetime(2025, 4, 10, 12))
    close(numbers, [13.16009679, 0.0013196, 87.5, 40, 90, 270, 1e-5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LINES.replace("87.5", "97.5"), "line 3: its checksum"),
        (LINES.replace("  ", " "), "line 2: a line of elements has 69"),
        (f"{FIRST}\n", "line 2 of the elements is missing"),
        (f"{NAME}\n{SECOND}\n", "no whole line 1"),
        (changed("2 99001", "2 99002"), "not the elements of one satellite"),
        (changed("-4 0 ", "-4 4 "), "not those of SGP4"),
        (changed("13.16", "16.96"), "meets the atmosphere"),
        (kvn(INCLINATION="1.527 [rad]"), "INCLINATION must be in deg"),
        (xml("rad"), "INCLINATION must be in deg"),
        (kvn(CENTER_NAME="MOON"), "around MOON"),
        (kvn(REF_FRAME="ECLIPJ2000"), "REF_FRAME"),
        (kvn(MEAN_MOTION="13,16"), "MEAN_MOTION must be a number"),
        (kvn(MEAN_ANOMALY=None), "no MEAN_ANOMALY"),
        (kvn(ECCENTRICITY=1.2), "eccentricity must be"),
        (kvn(EPOCH="10.4.2025"), "EPOCH"),
        (kvn() + "INCLINATION = 50\n", "given twice"),
        (json.dumps([OMM])[:-20], "not valid JSON"),
        (f"Our orbit\n{','.join(OMM)}\n", "starts with 'Our orbit'"),
        ("let,fluence\n1,2\n", "neither"),
    ],
    ids=lambda value: value if len(value) < 40 and "\n" not in value else "",
)
def test_what_is_not_understood_stops_the_read(text, cause):
    with refuses(f"orbit.txt: .*{cause}"):
        read(text)


def test_another_theory_gives_the_orbit_but_not_the_place():
    orbit = read(kvn(MEAN_ELEMENT_THEORY="DSST", MEAN_MOTION=None, SEMI_MAJOR_AXIS="7578.137 [km]"))
    close([orbit.perigee_km, orbit.apogee_km], [1190, 1210])
    assert orbit.elements is None and "not-sgp4" in codes(orbit.notes)


def test_a_key_that_is_not_known_is_named():
    assert read(kvn(CENTRE_NAME="MOON")).notes[-1].endswith("not used: CENTRE_NAME.")


def test_several_satellites_and_several_epochs():
    other = "OTHER\n" + changed("99001", "99002").replace("87.5", "78.5")
    later = f"{NAME}\n" + changed("25100", "25101").replace("87.5", "85.7")
    text = other + later + LINES
    assert "OTHER (99002)" in str(fails("choice-needed", "satellite", read, text))
    assert read(text, satellite="other").inclination_deg == 78.5
    assert read(text, satellite=99001).inclination_deg == 85.7
    fails("choice-needed", "satellite", read, LINES, satellite="other")


def test_fields_after_the_last_column_are_passed_over():
    assert (
        read(f"{FIRST}  x\n{SECOND}   0.0  1440.0  60.0\n").elements
        == read(f"{FIRST}\n{SECOND}\n").elements
    )
    fails("file-damaged", None, read, f"{FIRST}\n{SECOND}0\n")


@pytest.mark.parametrize("wanted", [339999, "339999", "Z9999", "z9999"])
@pytest.mark.parametrize(
    "other", [changed("99001", "Z9999"), kvn(NORAD_CAT_ID=339999), kvn(NORAD_CAT_ID="Z9999")]
)
def test_a_catalogue_number_above_99999_in_both_spellings(other, wanted):
    assert "339999" in read(other, satellite=wanted).notes[0]


LOW = (
    "1 99001U 25900A   16300.50000000  .00030000  00000-0  10000-2 0  9996\n"
    "2 99001  97.5000  40.0000 0005196  90.0000 270.0000 15.30000000  1207\n"
)


def test_a_track_is_held_against_the_altitudes_of_its_elements():
    orbit, satellite = read(LOW), Satrec.twoline2rv(*LOW.splitlines())
    seconds = np.arange(0.0, 6000.0, 60.0)

    def after(days):
        return ephemeris.by_sgp4(orbit, orbit.elements.epoch + datetime.timedelta(days), seconds)

    assert ephemeris.drift_warnings(orbit, after(30)) == []
    (drifted,) = ephemeris.drift_warnings(orbit, after(400))
    assert "472.3 × 479.4 km" in drifted and "between 35" in drifted
    # Years after the decay the theory reports no error, and once even passes the first altitude.
    later = {day: satellite.sgp4_tsince(1440.0 * day) for day in range(800, 4000)}
    heights = {day: np.linalg.norm(at) - 6378 for day, (error, at, _) in later.items() if not error}
    back_again = min(heights, key=lambda day: abs(heights[day] - 475))
    assert abs(heights[back_again] - 475) < 40 and max(heights.values()) > 1e5
    for days in (back_again, max(heights)):
        with refuses("mean elements of 2016-10-26.*by 2018-.*has decayed"):
            after(days)

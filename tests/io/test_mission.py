import pytest

import jaxsee as see
from tests.helpers import EXAMPLES, FIXTURES, close, refuses
from tests.io.test_runs import workbook

HEAD = "format = 1\nyears = 2\n"
PLACE = '[environment]\norbit = "interplanetary"\nshield = "2mm"\n'
PART = (
    '[[parts]]\nname = "ADC"\neffect = "SEL"\nquantity = 2\nneeded = 1\nonset = 12.5\nsigma_sat = '
    "1e-5\n"
)
LIST = "name,effect,quantity,needed,onset,sigma_sat\nADC,SEL,2,1,12.5,1e-5\n"


@pytest.mark.parametrize(
    "content",
    [
        LIST,
        workbook(Parts=LIST),
        (
            "Bill of materials\n\nPart;SEE type;Qty;Redundancy;Threshold LET;σsat "
            "(µm²)\nADC;sel;2;1 of 2;12,5;1,0E3\n"
        ).encode("utf-16"),
    ],
    ids=["csv", "xlsx", "from a spreadsheet"],
)
def test_a_list_gives_the_same_parts_as_inline_keys(content, write):
    write(content, "parts")
    (listed,) = see.read_mission(write(HEAD + 'parts_list = "parts"\n' + PLACE)).parts
    (inline,) = see.read_mission(write(HEAD + PLACE + PART)).parts
    close(listed.sigma_sat, 1e-5)
    assert vars(listed) | {"sigma_sat": 1e-5} == vars(inline)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("years", "yeers", "yeers is not known. Did you mean 'years'"),
        ("onset", "onsett", r"parts\[1\].onsett \(part 'ADC'\).*Did you mean 'onset'"),
        ("shield", "sheild", "Did you mean 'shield'"),
        ("format = 1", "format = 2", "format 2"),
        ("format = 1", "", "format = 1"),
        ("12.5", "nan", "onset"),
        ('"SEL"', '"SELL"', "Did you mean 'SEL'"),
        ("needed = 1", "needed = 3", "needed"),
        ("years = 2", "years = 2\nsamples = 100000000000", "samples"),
    ],
)
def test_mistakes_are_named(old, new, message, write):
    with refuses(f"input.txt: .*{message}"):
        see.read_mission(write((HEAD + PLACE + PART).replace(old, new)))


def test_imported_spectra_segments_and_changed_priors(write):
    write("[limits]\ndie_area_cm2 = 0.25\n", "mine.toml")
    imported = f"[environment]\nions = '{FIXTURES / 'creme96.LET'}'\n"
    mission = see.read_mission(write(HEAD + 'priors = "mine.toml"\n' + imported + PART))
    assert mission.priors["limits"]["die_area_cm2"] == 0.25 and len(mission.inputs) == 3
    close(mission.environment.ions.integral(1.0), 108.573, 1e-4)
    segments = PLACE.replace(
        'orbit = "interplanetary"',
        'segments = [{orbit = "interplanetary", days = 30}, {orbit = "interplanetary", days = '
        "700}]",
    )
    assert (
        "4.11 % of the time"
        in see.read_mission(write(HEAD + segments + PART)).environment.assumptions[0]
    )


def test_the_example_has_every_category():
    parts = see.read_mission(EXAMPLES / "cubesat.toml").parts
    assert {part.category for part in parts} == {"runs", "weibull", "partial", "null", "technology"}

import pytest

import jaxsee as see
from tests.helpers import EXAMPLES, FIXTURES, close, refuses, says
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
        ("12.5", "12,5", "not valid TOML"),
        pytest.param("12.5", "[" * 5000, "nested too deeply", id="nested"),
        ("years = 2", 'years = "2"', "the key years must be a number"),
        ("years = 2", "years = 2\nenvironment_spread = 1", "belongs in the table 'environment'"),
        ("shield =", "seed = 1\nshield =", "environment.seed belongs at the top"),
        ('shield = "2mm"', "", 'give a shield, such as environment.shield = "2mm"'),
        (
            "shield =",
            "segments = [{orbit = 'geo', days = 1}]\nshield =",
            "only one of environment.orbit and",
        ),
        (
            "onset = 12.5",
            "runs = 'absent.csv'",
            r"runs.file \(part 'ADC'\): .*absent.csv: cannot read it",
        ),
        ("onset = 12.5", "runs = {file = 3}", "must be the name of a file"),
        (
            'orbit = "interplanetary"\nshield = "2mm"',
            f"ions = '{FIXTURES / 'creme96.LET'}'\nsolar_event = 'worst-day'",
            "solar_event needs an orbit",
        ),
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


def environment_of(write, keys, top=""):
    return see.read_mission(write(HEAD + top + PLACE + keys + "\n" + PART))


def test_the_solar_event_beside_the_mission(write):
    def shown(keys):
        mission = environment_of(write, keys)
        return mission.solar_event and (
            mission.solar_event.assumptions[0].split("; ")[1],
            mission.solar_event_days,
        )

    assert (
        shown("") == shown('condition = "mission-average"\nactive_years = 1') == ("worst-week", 7.5)
    )
    assert shown('solar_event = "worst-day"') == ("worst-day", 0.75)
    assert shown('solar_event = "none"') is shown('condition = "worst-day"') is None


def test_keys_that_reach_nothing_are_warned_of(write):
    assert environment_of(write, 'table = { decimal = "" }').warnings == ()
    assert (
        environment_of(write, "solar_confidence = 95").environment.warnings[0].code == "no-effect"
    )
    (idle,) = environment_of(write, 'table = { decimal = "comma" }').warnings
    assert idle.startswith("environment.table has no effect")
    for days, codes in ((720, []), (700, ["segments-differ"])):
        place = PLACE.replace(
            'orbit = "interplanetary"', f'segments = [{{orbit = "interplanetary", days = {days}}}]'
        )
        assert [
            note.code for note in see.read_mission(write(HEAD + place + PART)).warnings
        ] == codes


def test_keys_reach_the_mission(write):
    top = 'name = "Probe"\nsamples = 300\nseed = 5\nprotons = false\npriors = ""\n'
    mission = environment_of(
        write, 'environment_spread = 2\nions = ""\n[geometry]\naspect = 0.5\ncells = 4', top
    )
    assert (mission.name, mission.samples, mission.seed, mission.protons) == (
        "Probe",
        300,
        5,
        False,
    )
    assert (mission.environment_spread, mission.volume.aspect, mission.volume.cells) == (2, 0.5, 4)
    usual = environment_of(write, "")
    assert (usual.name, usual.seed, usual.samples, usual.protons) == ("input", 0, 10_000, True)


def test_table_options_reach_each_file(write):
    write("LET,fluence,events,DUT\n5,1e6,2,1\n9,1e6,7,2\n40,1e6,20,1\n", "runs.csv")
    write(LIST.replace("12.5", '"12,500"'), "parts.csv")
    imported = f"[environment]\nions = '{FIXTURES / 'columns.txt'}'\ntable.units.flux = '/cm2/s'\n"
    part = '[[parts]]\nname = "U"\neffect = "SEL"\n'
    part += 'runs = {file = "runs.csv", where.DUT = 1, fluence_error = 0.1}'
    listed = 'parts_list = {file = "parts.csv", decimal = "comma"}\n'
    mission = see.read_mission(write(HEAD + listed + imported + part))
    first, second = mission.parts
    assert (first.onset, list(second.runs.events), second.runs.fluence_error[0]) == (
        12.5,
        [2, 20],
        0.1,
    )
    close(mission.environment.ions.integral(1.0), 108.573 * 86400, 0.05)
    assert (
        mission.solar_event is None
        and says(mission.notes, "parts.csv")
        and says(mission.notes, "U: Kept 2")
    )
    with refuses('parts_list.decimal = "comma"'):
        see.read_mission(write(HEAD + 'parts_list = "parts.csv"\n' + imported))


def test_a_guessed_encoding_is_warned_of(write):
    text = HEAD + 'name = "Sonde µ"\n' + PLACE + PART
    legacy, unicode = (see.read_mission(write(text.encode(name))) for name in ("cp1252", "utf-16"))
    assert legacy.name == unicode.name == "Sonde µ" and unicode.warnings == ()
    assert [note.code for note in legacy.warnings] == ["encoding-guessed"]

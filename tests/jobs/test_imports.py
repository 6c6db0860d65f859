"""What the jobs make of other tools' files, and of numbers as people type them."""

from pathlib import Path

import pytest

import jaxsee as see
from jaxsee import jobs
from tests.helpers import ROOT, close, fails, says
from tests.jobs.cases import IONS, PLACE, PROTONS, SPACE, WEIBULL, codes, note, run, text

CASES = ROOT / "tests" / "cases"
EVENT = CASES / "spectra" / "event.txt"
PROTON_CURVE = {"proton_weibull": (1e-9, 10, 25, 1.3)}


def rates(**fields):
    return run("rate", weibull=WEIBULL, depth_um=1, **PROTON_CURVE, **fields).rates


def during_an_event(name):
    lines = Path(name).read_text().split("\n")
    lines[1] = " %IMODE  =   2 SOLAR-ENERGETIC PARTICLES: WORST-DAY MODEL"
    Path(f"day.{name}").write_text("\n".join(lines))
    return f"day.{name}"


def test_an_imported_solar_event_is_not_quiet_time():
    quiet = rates(**IONS, **PROTONS)
    assert quiet.solar_per_day == 0
    mixed = rates(ions=during_an_event("creme96.LET"), **PROTONS)
    close(
        [mixed.solar_per_day, mixed.quiet_per_day], [quiet.heavy_ion_per_day, quiet.proton_per_day]
    )
    for particles in (
        {"particles": EVENT, "segment": 1},
        {"particles": during_an_event("creme96.TFX")},
    ):
        found = rates(**particles, shield="2mm")
        assert (found.quiet_per_day, found.solar_per_day > 0) == (0, True)


@pytest.mark.parametrize("name", ["week.LET", "week.csv"])
def test_a_written_event_is_still_one_when_it_is_read(name):
    see.write_spectrum(see.space_environment("interplanetary", 1.0, "worst-week").ions, name)
    assert rates(ions=name).quiet_per_day == 0


def test_real_spectra_of_solar_particles(data):
    def is_solar(name, read=see.read_proton_spectrum, **options):
        return read(data / name, **options).info.solar

    assert is_solar("omere/solarFlareProtons.flx") and is_solar(
        "omere/solarMeanProtons_MeanFlux.flx"
    )
    assert is_solar("spenvis/spenvis_sef.txt", duration_days=90)
    assert is_solar("omere/LET2020SF.let", see.read_let_spectrum)
    assert not is_solar("omere/LET1year225mm.let", see.read_let_spectrum)
    assert not is_solar("spenvis/spenvis_nlof_srimsi.txt", segment="mission")
    assert not is_solar("creme96/q800a90i100.TFX")


def test_only_the_last_block_is_the_whole_mission():
    spectra = [
        see.read_proton_spectrum(EVENT, segment=name)
        for name in ("segment 1", "Segment 2", "mission")
    ]
    close(
        [one.integral(1.0) for one in spectra], [108.573 * flux for flux in (2e6, 9e7, 4.6e7)], 1e-4
    )
    assert [one.info.orbit for one in spectra] == [None, None, "the whole mission"]


def test_ions_with_no_hydrogen_give_no_proton_rate_but_take_one():
    light = {"particles": CASES / "spectra" / "light.FLX", "shield": "2mm"}
    assert rates(**light).proton_per_day is None
    both = rates(**light, **PROTONS)
    close(
        [both.heavy_ion_per_day, both.proton_per_day],
        [rates(**light).heavy_ion_per_day, rates(**PROTONS).proton_per_day],
    )


def test_a_report_that_counted_protons_warns_until_they_are_counted():
    report = {"device": CASES / "spectra" / "driver.HUP", **SPACE}
    remedy = note(run("rate", **report), "report-counted-protons").remedy
    counted = run("rate", **report, **{remedy.field: remedy.value})
    assert "report-counted-protons" not in codes(counted.notes)


@pytest.mark.parametrize("typed", [(5, 20, 1.5, 1e-5), (5, 20, 1.5, 1000), (1e-5, 5, 1.5, 20)])
def test_parameters_in_another_order_are_offered_in_ours(typed):
    result = run("rate", weibull=typed, **PLACE)
    assert note(result, "curve-implausible").remedy.value == list(WEIBULL)


def test_a_cross_section_of_several_square_centimetres():
    assert "curve-implausible" not in codes(run("rate", weibull=WEIBULL, **PLACE).notes)
    for part in ({"weibull": (3, 5, 20, 1.5)}, {"weibull": WEIBULL, "bits": 3e5}):
        assert "σsat = 3 cm²" in note(run("rate", **part, **PLACE), "larger-than-die")
    swapped = run("rate", proton_weibull=(10, 25, 1.3, 1e-9), **PROTONS)
    assert note(swapped, "curve-implausible").remedy.value == [1e-9, 10, 25, 1.3]


def test_a_table_of_cross_sections_per_bit_gives_the_rate_of_one_bit():
    Path("per_bit.csv").write_text("LET,σ (cm2/Mbit)\n5,0.001\n20,0.008\n60,0.01\n")
    Path("per_device.csv").write_text("LET,σ (cm2)\n5,0.001\n20,0.008\n60,0.01\n")
    case = {**IONS, "aspect": 0.2}
    one = run("rate", points="per_bit.csv", **case)
    assert text(one).startswith("Rate of one bit")
    close(
        2**20 * one.rates.total_per_day,
        run("rate", points="per_device.csv", **case).rates.total_per_day,
    )


def test_per_cent_is_for_fractions_only():
    request = jobs.FluenceRequest(survival="99.9 %", confidence="90%", years=7, onset=10, **SPACE)
    assert (request.survival, request.confidence) == (0.999, 0.9)
    fails("bad-value", "survival", jobs.FluenceRequest, survival="100%", years=7, **SPACE)
    fails("bad-value", "years", jobs.FluenceRequest, survival=0.9, years="7%", **SPACE)
    signals = jobs.LogicRequest(netlist="majority.v", input_probability=["20%", "a=5%"])
    assert signals.input_probability == {"*": 0.2, "a": 0.05}


BOM = 'Reference,Value,Qty\nU1,MCU-410,1\n"U2,U3",CAN-22,2\nR1,10k,1\n'
FLIGHT = {"years": 2, "samples": 1000, **SPACE}


def by_hand(*parts, top=""):
    environment = '[environment]\norbit = "interplanetary"\nshield = "1g/cm2"\n'
    listed = "".join(f'[[parts]]\neffect = "SEL"\n{part}\n' for part in parts)
    Path("board.toml").write_text(f"format = 1\nyears = 2\n{top}\n{environment}{listed}")
    return run("assess", mission="board.toml", samples=1000).record()["system"]


def test_a_bill_of_materials_is_assessed_as_its_chips_are():
    Path("bom.csv").write_text(BOM)
    result = run("assess", mission="bom.csv", untested_technology="SOI", **FLIGHT)
    chips = (
        'name = "MCU-410"\ntechnology = "SOI"',
        'name = "CAN-22"\nquantity = 2\ntechnology = "SOI"',
    )
    assert result.record()["system"] == by_hand(*chips)
    assert says(result.assumptions, "Left out as passives: R1 (10k)") and note(
        result, "latch-up-only"
    )
    Path("filled.csv").write_bytes(result.parts_table())
    assert run("assess", mission="filled.csv", **FLIGHT).record()["system"] == by_hand(*chips)
    fails("missing", "years", run, "assess", mission="bom.csv", **SPACE)


def test_a_mission_file_can_know_more_of_a_chip_than_its_board():
    Path("bom.csv").write_text(BOM)
    known = 'name = "CAN-22"\nonset = 30'
    assert by_hand(known, top='parts_list = "bom.csv"') == by_hand(
        'name = "MCU-410"\ntechnology = "bulk CMOS"', f"{known}\nquantity = 2"
    )


def test_the_years_the_orbit_and_the_shield_of_a_mission_file_can_be_replaced():
    expected = by_hand('name = "ADC"\nonset = 30')
    other = (
        Path("board.toml").read_text().replace("years = 2", "years = 9").replace("1g/cm2", "5mm")
    )
    Path("other.toml").write_text(
        other.replace('orbit = "interplanetary"', 'segments = [{orbit = "gto", days = 9}]')
    )
    assert run("assess", mission="other.toml", **FLIGHT).record()["system"] == expected

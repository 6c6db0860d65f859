"""Which rows of a bill of materials are chips. The expected kinds are model-labelled."""

import collections

import pytest

import jaxsee as see
from jaxsee.io.parts import read_entries
from jaxsee.io.parts.designators import designators_in
from jaxsee.io.parts.writing import parts_table
from tests.helpers import refuses, says
from tests.io.parts import read_parts

# All parts are made up. Designator, value, footprint and description, with the kind.
ROWS = [
    ("V1", "RT-47K", "0805", "RES 47k OHM 1/8W", "passive"),
    ("RShunt", "", "", "Current sense resistor", "passive"),
    ("C7", "100nF", "", "Decoupling capacitor for the MCU", "passive"),
    ("", "4k7", "R_0402_1005Metric", "", "passive"),
    ("U15", "SF-457", "", "457 MHz SAW Filter", "passive"),
    ("Y1", "XT-16", "", "16MHz Crystal 10pF 80 Ohms", "passive"),
    ("GND, NRST", "TEST-POINT-LARGE", "1X01", "", "mechanical"),
    ("J3", "GPS", "PinHeader_1x04_P2.54mm", "", "mechanical"),
    ("XU1", "SK-8", "", "IC socket", "mechanical"),
    ("U16", "RL-6", "", "5A SPDT general purpose relay", "mechanical"),
    ("SW1", "RESET", "", "Reset switch of the MCU", "mechanical"),
    ("POWER_OK", "", "", "Green LED 0603", "diode"),
    ("U9", "ES-2", "", "ESD protection diode", "diode"),
    ("", "CP-330", "", "Switched capacitor voltage doubler", "chip"),
    ("", "CP-331", "", "Voltage inverter switched capacitor", "chip"),
    ("", "CP-332", "", "IC REG SWITCHED CAP INV", "chip"),
    ("", "AD-1", "", "Analog to digital converter", "chip"),
    ("", "GD-1", "", "MOSFET driver", "chip"),
    ("", "LD-1", "", "LED driver", "chip"),
    ("", "LR-1", "", "LDO capacitor free", "chip"),
    ("", "BK-1", "", "Buck converter with integrated inductor", "chip"),
    ("", "DP-1", "", "10k digital potentiometer", "chip"),
    ("", "PS-1", "", "Power Switch 1:1 P-Channel 250mA", "chip"),
    ("", "EF-1", "", "Electronic fuse", "chip"),
    ("VR1", "XY-33", "SOT-223", "Linear regulator", "chip"),
    ("U12", "XY-430", "", "Imported", "chip"),
    ("", "STM32F000", "", "", "chip"),
    ("X3", "TY-16", "", "16MHz TCXO", "oscillator"),
    ("Y2", "XO-8", "", "Crystal oscillator", "oscillator"),
    ("A1", "RB-1", "RF_Module:RB-1", "", "module"),
    ("U6", "FD-68", "SOIC8", "MOSFET 2N-CH 20V 9.4A", "transistor"),
    ("Q1", "NF-30", "SO-8", "Logic level N-channel MOSFET", "transistor"),
    ("U7", "OC-1", "DIP-4", "Optoisolator Transistor Output", "optocoupler"),
    ("Z1", "XY-1", "", "", "unsure"),
    ("", "XY-2", "SOIC-8", "", "unsure"),
    ("Y1", "16MHz", "", "", "unsure"),
    ("", "CT-1", "", "Cap touch controller", "unsure"),
    ("U5", "CD-1", "SOIC-8", "Capacitor discharger", "unsure"),
    ("U3", "XY-3", "", "Low pass filter", "unsure"),
    ("U4", "XY-4", "QFN-16", "Inductor", "unsure"),
    ("R5", "XY-5", "", "Temperature sensor, thermistor", "unsure"),
]


def file(text):
    return see.InputFile("list.csv", text if isinstance(text, bytes) else text.encode())


def kinds(text):
    return {entry.name: entry.kind for entry in read_entries(file(text))[0]}


def quantities(source):
    return {part.name: part.quantity for part in read_parts(source)[0]}


def told(text, code):
    return [note for note in read_parts(file(text))[1] if note.code == code]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join(row[:4]))
def test_all_that_a_row_says_is_weighed(row):
    *cells, kind = row
    line = "\t".join(cells)
    (entry,), _ = read_entries(file(f"Designator\tValue\tFootprint\tDescription\n{line}\n"))
    assert entry.kind == kind, entry.reason
    assert entry.is_counted == (kind in ("chip", "oscillator", "module", "unsure"))


@pytest.mark.parametrize(
    ("name", "chips", "transistors", "unsure"),
    [
        ("obdh2_altium.xlsx", 11, 0, []),
        ("eps2_altium.xlsx", 23, 10, []),
        ("cubesatsim_eagle.csv", 2, 0, []),
        ("oresat_c3_by_hand.csv", 7, 1, []),
        # Neither is a chip: a filter that is called an extractor, and a mixer of diodes.
        ("oresat_c3_eagle.csv", 23, 9, ["U18", "U16"]),
    ],
)
def test_real_boards(name, chips, transistors, unsure, data):
    entries, _ = read_entries(data / "boms" / name)
    copies = collections.Counter()
    for entry in entries:
        copies[entry.kind] += entry.keys["quantity"]
    assert copies["chip"] + copies["oscillator"] + copies["module"] == chips
    assert copies["transistor"] == transistors
    assert [entry.designators for entry in entries if entry.kind == "unsure"] == unsure
    again, _ = read_entries(file(parts_table(entries)))
    assert sorted(x.board_row() for x in again) == sorted(x.board_row() for x in entries)


@pytest.mark.parametrize(
    ("cell", "places"),
    [
        ("C1,4,5", ["C1", "C4", "C5"]),
        ("R1-3, 7; U$2", ["R1", "R2", "R3", "R7", "U$2"]),
        ("U1 - U2", ["U1", "U2"]),
        ("1, 2", None),
        ("U5-U1", None),
        ("Test report 7", None),
    ],
)
def test_designators(cell, places):
    assert designators_in(cell) == places


@pytest.mark.parametrize(
    "text",
    [
        'Cnt,Part References,Mfg PN\n2,"U1,2",MCU-410\n3,"C1,2,3",CC-100N',
        "Part,Value,Device\nU1,MCU-410,MCU_QFN32\nU2,MCU-410,MCU_QFN32\nC1,22pF,CER0603",
        'Where,MPN\n"U1, U2",MCU-410\nR1,RT-1\nR2,RT-2',
        "Qty,Part Number,Manufacturer Part Number\n2,555-1021-1-ND,MCU-410\u200e",
        "Qty,Part Number,Value,Ref\n2,C14663,MCU-410,U1-U2",
        "Qty,Comment,Name,Ref\n2,Main processor,MCU-410,U1-U2",
        "Qty,LibPart,Ref\n2,MCU_Own:MCU-410,U1-U2",
        "Qty required,MPN,Description\n2,MCU-410,Microcontroller\n9,Total,",
        "Item,Description,MPN,Qty\n1,Microcontroller,MCU-410,2\n2,Total parts:,,2",
        "Ref,Value,Qty,BOM\nU1-U2,MCU-410,2,\nU3,DBG-1,1,EXCLUDE\nU4,NP,1,",
        "Ref,Value,Qty,Sim\nU1-U2,MCU-410,2,Excluded from simulation",
        "Cnt\tPart References\tMfg PN\tDescription\n2\tU1, U2\tMCU-410\tMain CPU",
        "Qty,Ref,Value\nn/a,U1-U2,MCU-410\n1,R1,10k",
        "Ref,Value,In BOM\nU1-U2,MCU-410,yes\nU3,DBG-1,no",
        "Ref,Value,Qty\nU1-U2,MCU-410,TBD\nH1,Screw,as needed",
        "MPN,Qty,Description,Effect,onset\nMCU-410,2,MCU,SEL,30\nRT-1,4,Resistor,,",
    ],
    ids=range(16),
)
def test_lists_as_people_make_them(text):
    assert quantities(file(text + "\n")) == {"MCU-410": 2}


def test_a_total_is_skipped_with_a_note_and_a_part_that_starts_like_one_is_not():
    text = "Description,MPN,Qty\nTotal dose sensor,RF-3,2\nTotal,,2\n"
    assert quantities(file(text)) == {"RF-3": 2}
    assert says(told(text, "line-not-read"), "Line 3 is not read as data: 'Total 2'")


@pytest.mark.parametrize(
    "text",
    [
        "MPN,Qty,Description\nMCU-410,TBD,MCU\n",
        "MPN,Qty,Description\nMCU-410,,MCU\n",
        "MPN,Description\nMCU-410,MCU\n",
        "name,effect,onset,quantity\nMCU-410,SEL,30,?\n",
    ],
)
def test_a_quantity_that_nobody_knows_is_no_silent_1(text):
    assert says(told(text, "quantity-unknown"), "quantity of MCU-410")
    assert told(parts_table(read_entries(file(text))[0]), "quantity-unknown")


def test_a_mark_that_another_cell_contradicts_leaves_a_chip_unsure():
    head = "Designator,Comment,MPN,Fitted,Notes\n"
    rows = "U1,DNP,A-100,Fitted,\nU2,MCU,B-100,,DNP for flight\nU3,DNP,C-100,,\n"
    assert kinds(head + rows) == {"A-100": "unsure", "B-100": "unsure", "C-100": "not fitted"}


def test_a_list_with_no_chips_is_refused():
    with refuses("list.csv: it lists no chips.* 1 as passive, 1 as transistor"):
        read_parts(file("Ref,Value\nR1,10k\nQ1,NF-30\n"))


MIXED = """Designator,Value,Description
U1,MCU-410,Microcontroller
Z1,XY-1,
R1,10k,
Q1,NF-30,MOSFET
U2,OC-1,Optocoupler
X1,TY-16,TCXO
U3,RB-1,Radio module
"""


@pytest.mark.parametrize(
    ("code", "name", "threat"),
    [
        ("discretes-left-out", "Q1 (NF-30)", "SEGR"),
        ("optocouplers-left-out", "U2 (OC-1)", "Displacement damage"),
        ("oscillators", "X1 (TY-16)", "SEL"),
        ("modules-as-one-chip", "U3 (RB-1)", "SEL"),
        ("unsure-rows", "Z1 (XY-1)", "counts as"),
        ("not-chips", "R1 (10k)", "passives"),
    ],
)
def test_each_kind_is_named_with_its_threat_also_in_the_list_that_is_written(code, name, threat):
    for text in (MIXED, parts_table(read_entries(file(MIXED))[0])):
        (note,) = told(text, code)
        assert name in note and threat in note


def test_one_cell_settles_a_row_or_overrules_it():
    written = parts_table(read_entries(file(MIXED))[0]).decode()
    for old, new in (
        ("Z1,unsure,", "Z1,Not active,"),
        ("R1,passive,", "R1,chip,"),
        ("U1,chip,", "U1,transistor,"),
    ):
        written = written.replace(old, new)
    assert quantities(file(written)).keys() == {"10k", "TY-16", "RB-1"}
    assert not told(written, "unsure-rows") and says(told(written, "discretes-left-out"), "U1")
    reasons = {entry.name: entry.reason for entry in read_entries(file(written))[0]}
    assert reasons["10k"] == "the list says so" and "description 'mosfet'" in reasons["NF-30"]
    with refuses("line 2: counts as 'perhaps' is not known"):
        read_entries(file(written.replace("Not active", "perhaps")))


def test_the_data_of_a_transistor_count_for_all_its_rows():
    text = "Ref,Value,Effect,onset\nU1,MCU-410,,\nQ1,NF-30,SEB,30\nQ2-Q3,NF-30,,\n"
    assert quantities(file(text)) == {"MCU-410": 1, "NF-30": 3}
    assert not told(text, "discretes-left-out")


def test_the_rating_of_a_part_that_cannot_latch_up_is_judged():
    text = "Ref,Value,Description,TID (krad)\nU1,OC-1,Optocoupler,5\nQ1,NF-30,MOSFET,7\n"
    parts, notes = read_parts(file(text))
    found = [(part.effect, part.dose_rating_krad, part.optoelectronic) for part in parts]
    assert found == [("none", 5, True), ("none", 7, None)] and says(notes, "Q1 (NF-30)")


def test_a_list_that_is_written_keeps_the_data_of_a_row_left_out_and_an_unread_cell():
    head = "Ref,Value,DNP,Effect,sigma_sat (um2),TID\n"
    entries, _ = read_entries(file(head + "U1,ADC-16,yes,SEL,300,\nU2,MCU-410,,,,30\n"))
    written = parts_table(entries).decode().replace("U1,not fitted,", "U1,chip,")
    (chip, adc), notes = read_parts(file(written))
    assert adc.sigma_sat == pytest.approx(3e-6) and chip.dose_rating_krad is None
    assert "rating-not-read" in [note.code for note in notes]

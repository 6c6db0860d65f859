"""Parts lists in the words of datasheets, and bills of materials. All parts are made up."""

import pytest

import jaxsee as see
from jaxsee.io.parts import read_entries, with_technology
from jaxsee.io.parts.writing import parts_table
from tests.helpers import close, fails, refuses, says
from tests.io.parts import read_parts

BOARD = {"MCU-410": 1, "CAN-22": 3, "OSC-16": 1}
EXPORTS = {
    "KiCad": """"Reference","Value","Datasheet","Footprint","Qty","DNP"
"C1,C2,C5","100nF","~","Capacitor_SMD:C_0402","3",""
"J1","Conn_01x04","~","Connector:Header_1x04","1",""
"Q1","NFET-30","~","Package_TO_SOT_SMD:SOT-23","1",""
"U1","MCU-410","","Package_QFP:LQFP-64","1",""
"U2-U4","CAN-22","","Package_SO:SOIC-8","3",""
"U5","ADC-16","","Package_SO:SOIC-8","1","DNP"
"X1","OSC-16","","Oscillator:Oscillator_SMD_3225","1",""
"Y1","32kHz","","Crystal:Crystal_SMD","1",""
""",
    "KiCad, listed twice": """"Source:","board.kicad_sch"
"Tool:","Eeschema"
"Component Count:","8"

"Individual Components:"

"Item","Qty","Reference(s)","Value","LibPart","Footprint"
"","","C1","100nF","Device:C","C_0402"
"","","Q1","NFET-30","Device:Q_NMOS","SOT-23"
"","","U1","MCU-410","Own:MCU","LQFP-64"
"","","U2","CAN-22","Own:CAN","SOIC-8"
"","","U3","CAN-22","Own:CAN","SOIC-8"
"","","U4","CAN-22","Own:CAN","SOIC-8"
"","","U5","ADC-16 (DNP)","Own:ADC","SOIC-8"
"","","X1","OSC-16","Oscillator:XO","3225"

"Collated Components:"

"Item","Qty","Reference(s)","Value","LibPart","Footprint"
"1","1","U1","MCU-410","Own:MCU","LQFP-64"
"2","3","U2, U3, U4","CAN-22","Own:CAN","SOIC-8"
""",
    "KiCad's board editor": """\
"Id";"Designator";"Footprint";"Quantity";"Designation";"Supplier and ref";
1;"R1,R_TERM";"0402";2;"4k7";;;
2;"U1";"LQFP-64";1;"MCU-410";;;
3;"U2,U3,U4";"SOIC-8";3;"CAN-22";;;
4;"Q1";"SOT-23";1;"NFET-30";;;
5;"U5";"SOIC-8";0;"ADC-16";;;
6;"OSC1";"3225";1;"OSC-16";;;
""",
    "Altium": """Bill of Materials,,,,,,,,
Variant:,Flight,,,,,,,
Line #,Name,Description,Designator,Quantity,Manufacturer Part Number 1,Price 1,Fitted,Power
1,10k,RES 10K 1% 0402,"R1, R2",2,RES-10K,0.01,Fitted,0.1W
2,Processor,IC MCU 32BIT,U1,1,MCU-410,9.5,Fitted,
3,Bus,IC TRANSCEIVER,"IC2, IC3",2,CAN-22,1.2,Fitted,
4,Spare bus,IC TRANSCEIVER,U4,1,CAN-22,1.2,Fitted,
5,Converter,IC ADC,U5,1,ADC-16,4,Not Fitted,
6,Clock,XTAL OSC XO 16MHZ,Y1,1,OSC-16,2,Fitted,
7,Switch,MOSFET N-CH 30V,Q1,1,NFET-30,0.2,Fitted,
,,,,9,,,,
Approved,,,,,,,,
""",
    "no designators": """MPN,Qty,Description,Populate
RES-10K,2,Resistor 10k,yes
MCU-410,1,Microcontroller,yes
CAN-22,3,CAN transceiver with TVS diode,yes
ADC-16,1,ADC,no
OSC-16,1,Crystal oscillator,yes
NFET-30,1,N-channel MOSFET,yes
HDR-4,1,Pin header,yes
""",
}


def file(text):
    return see.InputFile("list.csv", text if isinstance(text, bytes) else text.encode())


def coded(notes, code):
    return [note for note in notes if note.code == code]


@pytest.mark.parametrize("tool", EXPORTS)
def test_the_chips_of_a_board_are_counted_and_the_rest_is_listed(tool):
    parts, notes = read_parts(file(EXPORTS[tool]))
    assert {part.name: part.quantity for part in parts} == BOARD
    assert {(part.effect, part.technology) for part in parts} == {("SEL", "bulk CMOS")}
    assert says(coded(notes, "not-chips"), "Left out as passives")
    assert any("not fitted" in note and "ADC-16" in note for note in coded(notes, "not-chips"))
    assert says(coded(notes, "discretes-left-out"), "NFET-30")
    assert says(coded(notes, "untested-chips"), "untested bulk CMOS: MCU-410 × 1; CAN-22 × 3")


MIXED = """Reference,Value,Effect,sigma_sat (um2),LETth,Technology
C1,100nF,,,,
U1,=MCU,Latch-up,3000,18,
U2,=MCU,,,,
U3,ADC-16,,,,SOI
Q1,NFET-30,Burnout,100,30,
U4,CAN-22,,,,
"""


def test_data_on_any_row_of_a_part_count_for_all_of_it():
    parts, _ = read_parts(file(MIXED))
    assert [(one.name, one.effect, one.quantity, one.onset, one.technology) for one in parts] == [
        ("=MCU", "SEL", 2, 18, None),
        ("ADC-16", "SEL", 1, None, "SOI"),
        ("NFET-30", "SEB", 1, 30, None),
        ("CAN-22", "SEL", 1, None, "bulk CMOS"),
    ]
    with refuses("lines 3 and 4 are both '=MCU'"):
        read_parts(file(MIXED.replace("U2,=MCU,,,,", "U2,=MCU,SEL,3000,40,")))


def test_a_chip_with_data_for_another_effect_alone():
    rows = "Ref,Value,Effect,onset\nU1,ADC,,\nU2,ADC,SEFI,6\n"
    parts, notes = read_parts(file(rows))
    assert [(part.effect, part.quantity) for part in parts] == [("SEFI", 2)]
    assert says(coded(notes, "latch-up-not-listed"), "for ADC")
    parts, notes = read_parts(file(rows + '"U1,U2",ADC,SEL,\n'))
    assert [(part.effect, part.quantity) for part in parts] == [("SEFI", 2), ("SEL", 2)]


@pytest.mark.parametrize("text", [MIXED, EXPORTS["Altium"]])
def test_the_table_to_fill_in_reads_back_as_the_same_parts(text):
    written = parts_table(with_technology(read_entries(file(text))[0], None)[0])
    assert read_parts(file(written))[0] == read_parts(file(text))[0]
    assert b"\n=" not in written and b",sigma_sat (cm\xc2\xb2)," in written


def test_a_word_that_does_not_say_whether_a_part_is_fitted():
    with refuses("line 8: 'maybe' does not say whether"):
        read_parts(file(EXPORTS["Altium"].replace("Not Fitted", "maybe")))


def test_two_boards_may_share_a_designator():
    text = "Assembly,Ref,name,effect,onset\nRadio,U1,PLL,SEL,40\nPower,U1,LDO,SEL,30\n"
    assert [part.name for part in read_parts(file(text))[0]] == ["PLL", "LDO"]


def test_a_column_of_citations_makes_no_board():
    text = "name,effect,onset,Reference\nC1,SEL,40,Test report 7\nR2,SET,3,Data sheet\n"
    assert [part.name for part in read_parts(file(text))[0]] == ["C1", "R2"]


def test_radiation_data_that_is_not_understood_does_not_pass_as_untested():
    _, notes = read_parts(file("Reference,Value,SEL immunity\nU1,MCU-410,>60\n"))
    assert says(coded(notes, "column-not-used"), "'SEL immunity'")


@pytest.mark.parametrize(
    ("words", "effect"),
    [
        ("Single-Event Latchup (SEL)", "SEL"),
        ("bit flips", "SEU"),
        ("Single event upset", "SEU"),
        ("functional interrupt", "SEFI"),
        ("Transient", "SET"),
        ("burn-out", "SEB"),
        ("Gate rupture", "SEGR"),
    ],
)
def test_effects_in_words(words, effect):
    assert read_parts(file(f"name,effect,onset\nADC,{words},40\n"))[0][0].effect == effect


@pytest.mark.parametrize("words", ["micro latch-up", "SEL/SEU", "no latch-up"])
def test_an_effect_with_a_word_left_over(words):
    source = file(f"name,effect,onset\nADC,{words},40\n")
    fails("unknown-choice", "parts.effect", read_parts, source)


def test_a_bound_is_taken_on_its_safe_side():
    header = "name,effect,onset,sigma_sat,null_fluence\n"
    rows = "A,SEL,> 60 MeV·cm²/mg,,\nB,SEL,≥75,,1e7\nC,SEU,<2.8,<1e-4,\n"
    (a, b, c), notes = read_parts(file(header + rows))
    assert (a.onset, b.onset, b.null_let, c.onset, c.sigma_sat) == (60, None, 75, 0, 1e-4)
    assert len(coded(notes, "bound-in-list")) == 4
    with refuses("'>1e-4' is a bound"):
        read_parts(file(header + "C,SEU,3,>1e-4,\n"))


def test_a_cross_section_is_per_bit_or_per_device_as_its_unit_says():
    rows = "A,SEU,1e-2 cm2/device,4 Mbit\nB,SEU,1e-2 cm2/Mbit,4 Mbit\nC,SEU,1e-8 cm2/bit,\n"
    parts, notes = read_parts(file(f"name,effect,sigma_sat,bits\n{rows}"))
    close([part.sigma_sat * part.bits for part in parts[:2]], [1e-2, 4e-2])
    assert [note[:2] for note in coded(notes, "rate-per-bit")] == ["C:"]


def test_a_curve_that_no_part_has():
    rows = "A,SEL,3,20,1.5,2e-4\nB,SEL,2e-4,3,1.5,20\nC,SEL,2e-4,3,20,1.5\nD,SEL,4,3,,\n"
    _, notes = read_parts(file(f"name,effect,sigma_sat,onset,width,shape\n{rows}"))
    assert [note[0] for note in coded(notes, "larger-than-die")] == ["A", "D"]
    assert [
        note.endswith("as 0.0002, 3, 20, 1.5.") for note in coded(notes, "curve-implausible")
    ] == [True, True]


def test_protection_is_read_with_its_units(write):
    parts, notes = read_parts(
        write(
            "name,effect,onset,bits,Coverage,Recovery time,uncaught_recovery_s,ECC,Scrub (min),Vds,"
            "safe_vds_v,Duty (%),Standby\n"
            "A,SEFI,5,,95 %,10 s,1 h,none,,,,30,Cold\n"
            "B,SEU,5,1024,0.5,2 min,90,SEC-DED,30,,,,\n"
            "C,SEB,,,,,,,,28 V,0.1 kV,100,\n"
        )
    )
    a, b, c = parts
    assert [a.coverage, a.recovery_s, a.uncaught_recovery_s, a.duty] == [0.95, 10, 3600, 0.3]
    close([b.coverage, b.recovery_s, b.uncaught_recovery_s, b.scrub_hours], [0.5, 120, 90, 0.5])
    assert (a.ecc, a.standby, b.ecc, b.bits) == (None, "cold", "secded", 1024)
    assert (c.vds_v, c.safe_vds_v, c.duty, c.category) == (28, 100, 1, "derating")
    assert [note for note in notes if note.severity == "warning"] == []


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("coverage", "95", "For 95 % write 0.95"),
        ("coverage", "high", "'high' is not a number"),
        ("recovery", "10 m", "'10 m'"),
        ("recovery", "< 1 h", "is a bound"),
        ("standby", "warm", "standby 'warm' is not known"),
        ("ecc", "yes", "ecc 'yes' is not known"),
    ],
)
def test_a_cell_of_protection_that_is_unclear_stops_the_read(column, cell, cause, write):
    with refuses(f"line 2.*{cause}"):
        read_parts(write(f"name,effect,onset,{column}\nA,SEFI,5,{cell}\n"))


@pytest.mark.parametrize(
    ("table", "warned"),
    [
        ("name,effect,onset,mitigation\nA,SEL,5,limiter", "'mitigation' is about protection"),
        ("name,effect,onset,remarks\nA,SEL,5,has a spare", "'remarks' holds text"),
        ("name,effect,onset,covrage\nA,SEL,5,0.9", "Did you mean 'coverage'"),
        ("name,effect,onset,description\nA,SEL,5,An ADC", None),
        ("Reference,Value,Mitigation\nU1,ADC-16,limiter", "'Mitigation' is about protection"),
        ("Reference,Value,Vds\nU1,ADC-16,60 V", "'Vds' is about protection"),
        ("Reference,Value,Supplier\nU1,ADC-16,A shop", None),
    ],
)
def test_a_text_column_that_is_not_used_gets_a_warning(table, warned, write):
    found = [note for note in read_parts(write(table))[1] if note.code == "column-not-used"]
    assert says(found, warned) if warned else found == []


def test_a_bill_of_materials_keeps_the_protection_of_each_line(write):
    head = "Reference,Value,Coverage,Assembly\nU1,ADC-16,90 %,Camera\n"
    ((chip,), _) = read_parts(write(f"{head}U2,ADC-16,90 %,Camera\n"))
    assert (chip.quantity, chip.coverage, chip.assembly) == (2, 0.9, "Camera")
    with refuses("lines 2 and 3 are both 'ADC-16'"):
        read_parts(write(f"{head}U2,ADC-16,,Camera\n"))

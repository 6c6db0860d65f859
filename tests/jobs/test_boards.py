"""What the rows of a bill of materials do to the verdict."""

from pathlib import Path

import pytest

from tests.helpers import close, says
from tests.jobs.cases import SPACE, codes, run

SURE = "Ref,Value,Effect,null_let,null_fluence\nU1,MCU-410,SEL,75,1e7\nR1,10k,,,\n"
UNSURE = "Z1-Z2,XY-1,,,\n"


def assessed(rows, **fields):
    Path("bom.csv").write_text(rows)
    return run("assess", mission="bom.csv", years=2, samples=1000, no_levers=True, **SPACE | fields)


def test_the_loss_with_and_without_the_unsure_rows():
    sure, both = (assessed(rows).record() for rows in (SURE, SURE + UNSURE))
    as_chips = assessed(SURE + UNSURE.replace("Z", "U")).record()
    close(both["loss"]["probability"], as_chips["loss"]["probability"])
    close(both["loss"]["without_unsure"], sure["loss"]["probability"], 1e-4)
    assert sure["loss"]["without_unsure"] is None and both["loss"]["probability"] > 0.05
    first = both["warnings"][0]
    assert "Z1-Z2 (XY-1)" in first and f"{100 * both['loss']['probability']:.3g} % with" in first
    assert [(row["name"], row["kind"], row["counted"]) for row in both["board"]] == [
        ("MCU-410", "chip", True),
        ("10k", "passive", False),
        ("XY-1", "unsure", True),
    ]
    assert sure["verdict"]["met"] and as_chips["verdict"]["status"] == "not met"
    assert (both["verdict"]["status"], both["verdict"]["met"]) == ("not judged", False)
    assert both["review"][0]["part"] == "XY-1" and "whether it is a chip" in str(both["review"][0])


@pytest.mark.parametrize(
    ("survival", "status"), [(0.3, "met on assumptions"), (1 - 1e-9, "not met")]
)
def test_unsure_rows_that_cannot_turn_the_verdict(survival, status):
    (found,) = assessed(SURE + UNSURE, survival=survival).assessment.verdict.requirements
    assert found.status == status and "unsure whether these are chips: XY-1" in found.reasons[0]


def test_the_report_says_what_was_left_out_and_why():
    result = assessed(SURE + "Q1,NF-30,,,\n")
    assert says(result.assessment.verdict.not_covered, "SEB or SEGR in the transistors NF-30")
    page = result.report("html").decode()
    assert "passive, left out" in page and "transistor, left out" in page


def test_a_mission_file_settles_a_row_under_its_name_or_its_symbol():
    Path("bom.csv").write_text(
        "Ref,Value,Device\nZ1-Z2,XY-100,XY_QFN\nQ1-Q2,NF-30,\nQ3,NF-30,\nU1,MCU-410,\n"
    )
    Path("own.toml").write_text(
        'format = 1\nyears = 2\nsamples = 1000\nlevers = false\nparts_list = "bom.csv"\n'
        'environment = { orbit = "interplanetary", shield = "1g/cm2" }\n'
        '[[parts]]\nname = "XY_QFN"\neffect = "SEL"\nonset = 30\n'
        '[[parts]]\nname = "NF-30"\neffect = "SEB"\nonset = 30\n'
    )
    found = run("assess", mission="own.toml").assessment
    copies = {part.name: part.quantity for part in found.mission.parts}
    assert copies == {"MCU-410": 1, "XY_QFN": 2, "NF-30": 3}
    assert not {"unsure-rows", "discretes-left-out"} & set(codes(found.notes))

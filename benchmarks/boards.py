"""How often a row of a bill of materials is judged wrongly, on the symbols of KiCad's library.

Set KICAD_SYMBOL_DIR to its folder of .kicad_sym files, as of version 6. The library that holds a
symbol says whether it is a chip, and is not shown to the reader.
"""

import collections
import os
import re
from pathlib import Path

from benchmarks.harness import row
from jaxsee._core.board_kinds import CAN_LATCH, UNSURE
from jaxsee.io.parts.clues import kind_of

NO_CHIPS = (
    "Connector.*|Device|Diode.*|Jumper|Mechanical|Relay|Switch|Transformer|RF_Filter|"
    "Transistor_(BJT|FET|IGBT)|Triac_Thyristor"
)
# These hold both kinds, or no real parts.
MIXED = (
    "Graphic|power|pspice|Simulation_SPICE|Valve|Motor|LED|Filter|Isolator.*|Power_Protection|"
    "Relay_SolidState|Sensor_(Optical|Proximity|Gas)|Transistor_(Array|Power_Module)|Display_.*|"
    "Fiber_Optic|RF|RF_Mixer|Interface_Optical"
)
PROPERTIES = {"description": "ki_description", "value": "Value", "footprint": "Footprint"}
COLUMNS = {
    "all four columns": ("designator", *PROPERTIES),
    "no description": ("designator", "value", "footprint"),
    "no designator": tuple(PROPERTIES),
}


def symbols(folder):
    for path in sorted(folder.glob("*.kicad_sym")):
        if not re.fullmatch(MIXED, path.stem):
            for text in path.read_text("utf-8").split('\n  (symbol "')[1:]:
                found = re.findall(r'\(property "([^"]+)" "((?:[^"\\]|\\.)*)"', text)
                yield not re.fullmatch(NO_CHIPS, path.stem), dict(found)


def main():
    every = list(symbols(Path(os.environ.get("KICAD_SYMBOL_DIR", "/usr/share/kicad/symbols"))))
    if not every:
        row("Symbols", "none found; set KICAD_SYMBOL_DIR")
        return
    chips = sum(is_a_chip for is_a_chip, _ in every)
    row("Symbols", f"{chips:,} chips and {len(every) - chips:,} others")
    for label, columns in COLUMNS.items():
        counts = collections.Counter()
        for is_a_chip, symbol in every:
            cells = {role: [symbol.get(PROPERTIES[role], "")] for role in PROPERTIES}
            places = [symbol["Reference"] + "1"] * ("designator" in columns)
            kind, _ = kind_of(places, {role: cells[role] for role in cells if role in columns})
            counts["unsure" if kind == UNSURE else (is_a_chip, kind in CAN_LATCH)] += 1
        row(
            label,
            f"{counts['unsure']} unsure, {counts[True, False]} chips not counted, "
            f"{counts[False, True]} others counted",
        )

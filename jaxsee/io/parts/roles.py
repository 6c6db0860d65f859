"""The columns of a parts list, and of a bill of materials."""

import re

from jaxsee._core.part_keys import PART_KEYS, PartKey
from jaxsee.io.tables import units
from jaxsee.io.tables.headings import Role
from jaxsee.io.tables.vocabulary import SIGMA_NAMES

_MAKER, _NUMBER = r"(manufacturers?|maker|man|manu?f|mf[rg]|mfgr)( s)?", r"number|no|num|nr|#"
UNIT_ENDINGS = ("_um", "_cm2", "_krad", "_s", "_hours", "_v")


def _role(name: str, spellings: str, measure: units.Measure | None = None, also: str = "") -> Role:
    own = re.sub(f"({'|'.join(UNIT_ENDINGS)})$", "", name).replace("_", " ")
    # The longest spelling must be tried first, or it would leave words over.
    return Role(name, f"{spellings}|{own}", measure, also, whole=True)


def _column_of(key: PartKey) -> Role:
    # A shield is text with its unit, which a list may also have in its heading.
    is_numeric = key.kind in (int, float) or key.name == "shield"
    measure = getattr(units, key.unit.measure) if is_numeric else None
    return _role(
        key.name, key.spellings.replace("<sigma>", f"({SIGMA_NAMES})"), measure, key.remarks
    )


_NAME, *_OF_KEYS = map(_column_of, PART_KEYS.values())
# What is known of a part. A list can also give two of its keys in one cell, as in "1 of 2".
FACTS = (*_OF_KEYS, _role("redundancy", r"k of n"))
# What a circuit-board tool writes of a part.
OF_A_BOARD = (
    _role(
        "part_number",
        rf"({_MAKER} )?(part ?({_NUMBER})|p n|pn)|mpn|{_MAKER} (part|{_NUMBER})",
        also=r"\d",
    ),
    _role(
        "designator",
        r"(part |reference |ref )?designators?|ref ?des|(part |customer )?ref(erence)?s?|parts",
        also="s",
    ),
    _role("value", r"comment|designation|val"),
    _role("description", r"(part |item )?d[ei]sc(r|ription)?|category|(part |component )?type"),
    _role("footprint", r"(pcb )?(footprint|package)|package case|case|pattern"),
    _role("symbol", r"lib ?(ref|part)|library ref\w*|cmp name|design item id"),
    _role(
        "not_fitted", r"dn[pfi]|do not (populate|place|fit|install)|excluded?( from (bom|board))?"
    ),
    _role("fitted", r"fit|populated?|mounted|installed|in bom|included?( in bom)?"),
    _role("counts_as", r"count as"),
    _role("because", r"because"),
)
ROLES = (_NAME, *FACTS, *OF_A_BOARD)

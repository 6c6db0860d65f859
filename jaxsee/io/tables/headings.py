"""The one grammar of headings: a quantity, its qualifiers, a scale and a unit.

Every token must be one of those. One that is not is ``unknown``, or a ``fault`` where it stands in
the unit and could change the number.
"""

import dataclasses
import enum
import functools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxsee.io.tables.numbers import plain
from jaxsee.io.tables.tokens import Token, tokens_of
from jaxsee.io.tables.units import Atom, Measure, Unit, atoms_of, unit_from, why_not_a_unit

_FILLERS = (
    r"of|the|in|on|at|as|for|units?|values?|printed|reported|measured|meas|observed|obs|recorded|"
    r"calculated|calc|computed|final"
)
_SHORT_SCALES = {"k": 1e3, "K": 1e3, "M": 1e6}


class Qualifier(enum.Enum):
    """A word that changes what the numbers of a column mean."""

    EFFECTIVE = r"eff|effe[ck]ti[vf]e?"
    CUMULATIVE = (
        r"cum|cumul\w*|acc|accum\w*|running( total| sum)?|so far|to date|since( the)? start"
    )
    PER_RUN = r"(this |each )?run|incremental|delta"
    TOTAL = r"total|tot|sum|integrated|overall"
    INTEGRAL = (
        r"int|integ|integral|integrated|cum|cumul\w*|(above|exceeding|greater than|>)( l| e)?"
    )
    DIFFERENTIAL = r"diff?|differential|d ?(f|n|j|phi|flux) d ?(l|e|let)"
    FLUENCE = r"fluence"


@dataclasses.dataclass(frozen=True, eq=False)
class Role:
    """What a column can stand for. A column of text has no ``measure``.

    ``names`` is a pattern for the words that name the quantity; ``marked`` must be there too, if it
    is given. The words of ``also`` may stand beside them, and change nothing. With ``whole``, a
    heading with any other word outside its brackets does not have this role. A ``second_choice``
    counts only where no other column has a role of its name. With ``by_unit``, a heading that is
    only its unit names it too, where no other does.
    """

    name: str
    names: str = "(?!)"
    measure: Measure | None = None
    also: str = ""
    qualifiers: tuple[Qualifier, ...] = ()
    marked: str = ""
    whole: bool = False
    second_choice: bool = False
    by_unit: bool = False

    @property
    def numeric(self) -> bool:
        return self.measure is not None


class Heading(NamedTuple):
    """``fault`` says why the unit cannot be read. ``unknown`` are tokens that were passed over."""

    unit: Unit = Unit()
    qualifiers: frozenset[Qualifier] = frozenset()
    unknown: tuple[Token, ...] = ()
    fault: str = ""


def words(heading: str) -> str:
    """To compare names by: ``LET_eff [MeV·cm²/mg]`` as ``let eff mev cm2 mg``."""
    text = plain(heading[:300]).replace("μ", "u").replace("σ", " sigma ").replace("θ", " theta ")
    text = re.sub(r"m ?(?:\^|\*\*)?[({]?-?2", "m2 ", text)
    return " ".join(re.sub(r"[^\w%°]|_", " ", text).split())


def bare_words(heading: str) -> str:
    """The words outside any brackets, with those of CamelCase apart."""
    outside = re.sub(r"[(\[][^)\]]*[)\]]", " ", heading[:300])
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", outside))


def _matched(pattern: str, tokens: Sequence[Token]) -> set[int]:
    """The places of the tokens within the matches of a pattern of whole words."""
    text, found = " ".join(token.key for token in tokens), set[int]()
    for match in re.finditer(rf"(?<!\S)(?:{pattern})(?!\S)", text) if pattern else ():
        first = text.count(" ", 0, match.start())
        found.update(range(first, first + match[0].count(" ") + 1))
    return found


def says(heading: str, pattern: str) -> bool:
    return bool(_matched(pattern, tokens_of(heading)))


def _scale_of(token: Token, measure: Measure) -> float | None:
    """A lone M is a million, unless it could be a metre."""
    could_be_metres = token.text == "M" and any(
        form.powers == {"length": 1} for form in measure.forms
    )
    short = token.group and not token.per and not could_be_metres
    return token.scale or (_SHORT_SCALES.get(token.text) if short else None)


def _atom(token: Token, measure: Measure, before: Sequence[Atom], in_capitals: bool) -> Atom | None:
    after_energy = bool(before) and before[-1].kind == "energy"
    fitting = (
        atom
        for atom in atoms_of(token, in_capitals)
        if atom.kind in measure.kinds and (atom.kind != "nucleon" or after_energy)
    )
    return next(fitting, None)


def _is_a_divisor(token: Token) -> bool:
    """The bits of "errors (bits)" change nothing, but those of "errors per bit" do."""
    return token.per and any(atom.kind == "bit" for atom in atoms_of(token))


def _stands_in_the_unit(
    token: Token, following: Token | None, in_unit: set[Token], measure: Measure, stated: bool
) -> bool:
    """Whether an unknown token could change the size of the numbers."""
    is_a_unit = any(atom.kind not in ("particle", "device") for atom in atoms_of(token))
    if token.per or (is_a_unit and (token.group or len(token.key) > 1 or token.word == "%")):
        return True
    if not measure.forms:
        return False
    if token.word[0].isdigit() or (token.word == "x" and token.digits is not None):
        return bool(token.group) or len(token.key) > 2
    if following is not None and following in in_unit and following.group == token.group != 0:
        return True
    return bool(token.group) and not stated


def _unit_fault(unit: Unit | None, tokens: Sequence[Token], measure: Measure) -> str:
    written = " ".join(token.text for token in tokens)
    scales = [token for token in tokens if _scale_of(token, measure)]
    if unit is None:
        return f"{written!r} is not a unit of this quantity"
    if len(scales) > 1:
        return f"{written!r} has two scales"
    upside_down = measure.scale_sign * math.log(unit.scale) < 0 and abs(unit.size) == 1
    if upside_down or (scales and scales[0].per and not measure.forms):
        return f"{scales[0].text!r} could mean that the values were multiplied by it, or are to be"
    return ""


def _understand(tokens: Sequence[Token], role: Role, in_capitals: bool) -> Heading:
    measure = role.measure or Measure()
    qualified = {one: _matched(one.value, tokens) for one in role.qualifiers}
    named = [_matched(pattern, tokens) for pattern in (role.names, role.marked, role.also)]
    # As in a column that is headed Mbits, or minutes.
    unit_names_it = bool(named[0]) and all(
        _atom(tokens[place], measure, (), in_capitals) for place in named[0]
    )
    taken, fillers = set[int]().union(*named, *qualified.values()), _matched(_FILLERS, tokens)
    atoms: list[Atom] = []
    in_unit: list[Token] = []
    unknown: list[tuple[Token, Token | None]] = []
    scale = 1.0
    for place, token in enumerate(tokens):
        following = tokens[place + 1] if place + 1 < len(tokens) else None
        if place in taken and not (_is_a_divisor(token) or (unit_names_it and place in named[0])):
            continue
        if size := _scale_of(token, measure):
            # In cm²/10⁶ bits the scale divides; in fluence/10⁶ it is the unit.
            scale *= 1 / size if token.per and atoms else size
            in_unit.append(token)
        elif atom := _atom(token, measure, atoms, in_capitals):
            atoms.append(atom)
            in_unit.append(token)
        elif _is_a_divisor(token) or not (place in fillers | taken or token.key == "x"):
            unknown.append((token, following))
    unit = unit_from(atoms, measure)
    unit = None if unit is None else unit._replace(scale=scale)
    stated = unit is not None and unit.stated and not unit_names_it
    harmful = (
        why_not_a_unit(token)
        for token, following in unknown
        if _stands_in_the_unit(token, following, set(in_unit), measure, stated)
    )
    return Heading(
        unit or Unit(),
        frozenset(one for one, places in qualified.items() if places),
        tuple(token for token, _ in unknown),
        next(harmful, "") or _unit_fault(unit, in_unit, measure),
    )


@functools.lru_cache(maxsize=4096)
def read_heading(heading: str, role: Role) -> Heading:
    in_capitals = heading.isupper() and sum(map(str.isalpha, heading)) > 3
    return _understand(tokens_of(heading), role, in_capitals)


@functools.lru_cache(maxsize=4096)
def read_unit(text: str, role: Role) -> Heading:
    """A unit by itself, from an option or from a cell. Here no token may be left over."""
    tokens = [token._replace(group=token.group or -1) for token in tokens_of(text)]
    found = _understand(tokens, role, in_capitals=False)
    if found.unknown and not found.fault:
        return found._replace(fault=why_not_a_unit(found.unknown[0]))
    return found


@functools.cache
def _nameless(role: Role) -> Role:
    return Role(role.name, measure=role.measure)


def is_only_a_unit(heading: str, role: Role) -> bool:
    found = read_unit(heading, _nameless(role))
    return found.unit.stated and not found.fault


def holds_a_unit(text: str) -> bool:
    """Whether any token is a scale or a unit, of whatever quantity."""
    return any(token.scale or atoms_of(token) for token in tokens_of(text))


def _named_roles(heading: str, roles: Sequence[Role]) -> Iterator[Role]:
    tokens = tokens_of(heading)
    for stretch in ([token for token in tokens if not token.group], tokens):
        for role in roles:
            if _matched(role.names, stretch) and (not role.marked or _matched(role.marked, tokens)):
                unknown = read_heading(heading, role).unknown if role.whole else ()
                if all(token.group for token in unknown):
                    yield role


def _hinted_roles(heading: str, roles: Sequence[Role]) -> Iterator[Role]:
    """A name that has run into another word, as in ``beamfluence``."""
    for role in roles:
        if role.numeric and not (role.whole or role.marked):
            for token in tokens_of(heading):
                ends = (token.word[-size:] for size in range(4, len(token.key)))
                starts = (token.word[:size] for size in range(6, len(token.word)))
                if any(re.fullmatch(role.names, part) for part in (*ends, *starts)):
                    yield role


@functools.lru_cache(maxsize=4096)
def role_of(heading: str, roles: tuple[Role, ...]) -> Role | None:
    """The first role that the heading names. Words outside brackets count before those inside."""
    return next(_named_roles(heading, roles), None) or next(_hinted_roles(heading, roles), None)

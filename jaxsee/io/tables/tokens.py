"""A heading or a unit, cut into words and scales. No character is lost but the separators."""

import functools
import re
from typing import NamedTuple

from jaxsee.io.tables.numbers import plain_signs

_LONGEST = 300
# Spellings of one thing, brought to one form. The order matters.
_REWRITES = (
    (r"!u([-+]?\d)!n", r"^\1"),  # SPENVIS
    (r"(?i)<sup>([^<]*)</sup>", r"^\1"),
    (r"\\times", "×"),
    (r"\\cdot|[$]", " "),
    (r"\\mu ?|μ", "u"),
    (r"[Σ∑](?= ?(?i:fluence|error|event|upset))", " cumulative "),
    (r"\\sigma|[σΣ]", " sigma "),
    (r"\\theta|[θΘ]", " theta "),
    (r"[Φφϕ]", "phi"),
    (r"[_\\]", " "),
    (r"\+/?-", "±"),
    (r"(?i)\bper ?cent(age)?\b", "%"),
    (r"(?i)\b([kmg]e) v\b", r"\1V"),
    (r"(?i)\bA[ ·.*]?([kmg]ev)\b", r"\1/u"),
    (r"(?i)\b(kilo|mega|giga|centi|milli|micro|nano|[kmg])[- ](?=bit|byte|met[er]|gram)", r"\1"),
    (r"(?i)\b(?:sq\.?|square) ?(\w*m|\w*met(?:er|re)s?|microns?)\b", r"\1^2"),
    (r"(?i)(?<=\w) squared\b", "^2"),
    (r"(?i)\b([kmg]ev)(?=cm|mg|sr)", r"\1 "),
    (r"(?i)\b(eff(?:ective)?)(?=let|flu)", r"\1 "),
    (r"(?i)\b(let)(?=eff|th)", r"\1 "),
    (r"(?i)\b(n|num)(?=(se[ultb]|sefi|bit|error|event|upset)s?\b)", r"\1 "),
    (r"(?i)\b(deg)(?=[nsew]\b)", r"\1 "),
    (r"\b([kM])(?=(ion|particle|proton)s?\b)", r"\1 "),
    # CamelCase, but not keV.
    (r"(?<=[a-z]{2})(?<![km]e)(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " "),
    # The sign of a power is not read, so neither is the -1 of a whole bracket.
    (r"(?<=[)\]]) ?(?:\^|\*\*)?(?:-1|\(-1\)|\{-1\})(?!\d)", " "),
    (r"(?<![\w.^-])1 ?/(?! ?\d)", "/"),
)
_TIMES = r"(?:[x×*] ?)"
_RAISED = r"(?:\^|\*\*) ?(?:\( ?[-+]?\d+ ?\)|\{ ?[-+]?\d+ ?\}|[-+]? ?\d+)"
# After these, a digit is a power even if a space or a dash comes between.
_RAISABLE = (
    r"(?:[nucmk]?m|\w*met(?:er|re)s?|microns?|[kmg]?ev|[mk]?g|s|sec|min|h|d|day|y|yr|year|sr|ster|"
    r"[kmg]?bit|device|ion|n|u|nuc)(?![^\W\d])"
)
_TOKEN = re.compile(
    rf"(?P<exponent>(?:{_TIMES}?(?:1(?:\.0*)? ?e ?[-+]?\d\d?|10 ?{_RAISED}|10 ?[-+]\d\d?)"
    rf"|{_TIMES}e[-+]?\d\d?|e(?:[-+]\d\d?|0?[3-9]|1\d))(?!\.?\d))"
    rf"|(?P<factor>(?:{_TIMES}(?:1(?:[, ]?0)+|0\.0*1)|1(?:,?000)+s?|'?000s?)(?![.,]?\d|\w))"
    rf"|(?P<word>(?P<raisable>{_RAISABLE})|[^\W\d]+)"
    rf"(?P<power> ?{_RAISED}|\d+|(?(raisable)(?: ?-\d(?!\d)| [12](?![\w.^]))))?"
    r"|(?P<number>\d[\w.]*)|(?P<sign>\S)",
    re.IGNORECASE,
)
_SCALE_WORDS = {"hundred": 1e2, "thousand": 1e3, "million": 1e6, "mio": 1e6, "billion": 1e9}
_SEPARATORS = set(".·⋅∙•*†‡×-+:=&'\"`|^")
_SIGN_WORDS = {"°": "deg", "@": "at", "≥": ">", "≤": "<"}


class Token(NamedTuple):
    """``word`` is in lower case, and ``digits`` are those that follow it, as in ``cm-2`` or ``L0``.

    ``per`` marks what follows a slash or the word per. ``group`` numbers the stretches within
    brackets, and is 0 outside.
    """

    text: str
    word: str
    digits: int | None = None
    scale: float | None = None
    per: bool = False
    group: int = 0

    @property
    def key(self) -> str:
        return self.word if self.digits is None else f"{self.word}{abs(self.digits)}"


def _last_integer(text: str) -> int:
    return int(re.findall(r"[-+]?\d+", text.replace(" ", ""))[-1][:4])


def _token(match: re.Match[str]) -> Token:
    text = match[0]
    if match["exponent"] and abs(power := _last_integer(text)) < 100:
        return Token(text, "×", scale=10.0**power)
    if match["factor"]:
        digits = re.sub(r"[^\d.]", "", text)[:30]
        return Token(text, "×", scale=float(digits) or 1e3)
    if match["power"]:
        return Token(text, match["word"].lower(), _last_integer(match["power"]))
    if scale := _SCALE_WORDS.get(text.lower().removesuffix("s")):
        return Token(text, "×", scale=scale)
    return Token(text, _SIGN_WORDS.get(text, text.lower().replace(" ", "")))


@functools.lru_cache(maxsize=4096)
def tokens_of(text: str) -> tuple[Token, ...]:
    cut = "…" * (len(text) > _LONGEST)
    text = plain_signs(text[:_LONGEST].replace("º", "°").replace("˚", "°"))
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    tokens: list[Token] = []
    depth, groups, per = 0, 0, False
    for match in _TOKEN.finditer(text):
        sign = match["sign"] or ""
        if sign in ("(", "[", "{"):
            groups += depth == 0
            depth += 1
        elif sign in (")", "]", "}"):
            depth = max(depth - 1, 0)
        elif sign in (",", ";"):
            groups += 1
        elif sign == "/" or match[0].lower() == "per":
            per = True
        elif sign not in _SEPARATORS:
            token = _token(match)._replace(per=per, group=groups if depth else 0)
            tokens.append(token)
            per = per and token.scale is not None
    return (*tokens, Token(cut, cut)) if cut else tuple(tokens)

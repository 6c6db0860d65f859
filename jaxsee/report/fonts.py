"""Fonts for any user's text: Matplotlib's DejaVu, and Noto for Chinese, Japanese and Korean.

A report then looks the same on every machine, whatever fonts that has.
"""

import functools
import io
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib
from matplotlib import font_manager

if TYPE_CHECKING:
    from fontTools.ttLib import TTFont

# In the font's units, of which 1,000 are the height of a line.
_OUTLINE_ERROR = 1.0


def dejavu_path(name: str = "DejaVuSans") -> Path:
    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")


def _noto_path() -> str:
    return str(resources.files("noto_cjk_sans_otc") / "NotoSansCJK-Regular.ttc")


@functools.cache
def _characters_of(path: str) -> frozenset[str]:
    return frozenset(map(chr, font_manager.get_font(path).get_charmap()))


def is_in_dejavu(character: str) -> bool:
    return character in _characters_of(str(dejavu_path()))


def drawable(text: str) -> str:
    """A character that neither font has is written as its code, not as an empty box."""
    return "".join(
        one if is_in_dejavu(one) or one in _characters_of(_noto_path()) else f"[U+{ord(one):04X}]"
        for one in text
    )


@functools.cache
def _noto_family() -> str:
    font_manager.fontManager.addfont(_noto_path())
    return font_manager.get_font(_noto_path()).family_name


def families_for(text: str) -> list[str]:
    """For Matplotlib, which takes each character from the first that has it."""
    usual = list(matplotlib.rcParams["font.family"])
    return usual if all(map(is_in_dejavu, text)) else [*usual, _noto_family()]


@functools.cache
def _noto() -> "TTFont":
    from fontTools.ttLib import TTFont

    return TTFont(_noto_path(), fontNumber=0, lazy=True)


def noto_as_truetype(codes: range, name: str) -> bytes:
    """Those of its characters as a font that ReportLab can embed, which needs quadratic curves."""
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.cu2quPen import Cu2QuPen
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    noto = _noto()
    known, outlines = noto.getBestCmap(), noto.getGlyphSet()
    by_code = {code: known[code] for code in codes if code in known}
    glyphs = {}
    for glyph in dict.fromkeys([".notdef", *by_code.values()]):
        pen = TTGlyphPen(None)
        outlines[glyph].draw(Cu2QuPen(pen, _OUTLINE_ERROR, reverse_direction=True))
        glyphs[glyph] = pen.glyph()
    font, stream = FontBuilder(noto["head"].unitsPerEm), io.BytesIO()
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(by_code)
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics({glyph: noto["hmtx"][glyph] for glyph in glyphs})
    font.setupHorizontalHeader(ascent=noto["hhea"].ascent, descent=noto["hhea"].descent)
    font.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    font.setupPost()
    font.save(stream)
    return stream.getvalue()

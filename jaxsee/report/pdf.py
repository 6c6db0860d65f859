"""The report as a PDF."""

import functools
import html
import io
import itertools
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from reportlab import platypus
from reportlab.lib import colors, enums, pagesizes
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import cidfonts, pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from jaxsee._core.display import printable
from jaxsee._core.version import __version__
from jaxsee.report.blocks import RISK_COLOURS, Chart, Printed, Table
from jaxsee.report.figures import image_bytes
from jaxsee.report.sections import SUBTITLE, sections_on_paper
from jaxsee.system.results import Assessment

_MARGIN = 18 * mm
_WIDTH = pagesizes.A4[0] - 2 * _MARGIN
_PADDING = 4
_INK, _MUTED, _ACCENT, _RULE = map(colors.HexColor, ("#1c2430", "#566270", "#17456b", "#dfe4ea"))
_BODY = ParagraphStyle(
    "body",
    fontName="DejaVuSans",
    fontSize=9,
    leading=12.5,
    textColor=_INK,
    spaceAfter=4,
    bulletFontName="DejaVuSans",
)
_BOLD = ParagraphStyle("bold", _BODY, fontName="DejaVuSans-Bold")
_TITLE = ParagraphStyle("title", _BOLD, fontSize=18, leading=23)
_HEADING = ParagraphStyle(
    "heading", _BOLD, fontSize=12, leading=15, textColor=_ACCENT, spaceBefore=12
)
_ITEM = ParagraphStyle("item", _BODY, leftIndent=11, spaceAfter=2.5)
_CAPTION = ParagraphStyle("caption", _BODY, textColor=_MUTED, spaceAfter=8)
_CELL = ParagraphStyle("cell", _BODY, fontSize=7.5, leading=9.5)
# PDF readers carry these, for the Korean, Japanese and Chinese that DejaVu lacks.
_EAST_ASIAN = (
    ("\uac00", "\ud7af", "HYGothic-Medium"),
    ("\u3000", "\u30ff", "HeiseiKakuGo-W5"),
    ("\u3400", "\u9fff", "STSong-Light"),
)


@functools.cache
def _covered() -> frozenset[int]:
    """Register Matplotlib's DejaVu, which has Greek and Cyrillic, and give its characters."""
    for name in ("DejaVuSans", "DejaVuSans-Bold"):
        font = ttfonts.TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"))
        pdfmetrics.registerFont(font)
    for *_, name in _EAST_ASIAN:
        pdfmetrics.registerFont(cidfonts.UnicodeCIDFont(name))
    return frozenset(font.face.charToGlyph)


def _font_of(character: str) -> str | None:
    if ord(character) in _covered():
        return ""
    return next((name for first, last, name in _EAST_ASIAN if first <= character <= last), None)


def _paragraph(text: str, style: ParagraphStyle, **options: str) -> platypus.Paragraph:
    """Text as typed. A character that no font has is written as its code, not as a blank."""
    pieces = []
    for font, characters in itertools.groupby(printable(text), _font_of):
        run = "".join(characters)
        run = html.escape(
            run if font is not None else "".join(f"[U+{ord(c):04X}]" for c in run), quote=False
        )
        pieces.append(f'<font name="{font}">{run}</font>' if font else run)
    return platypus.Paragraph("".join(pieces), style, **options)


def _table(table: Table) -> list[platypus.Flowable]:
    widths = [_WIDTH * width / sum(table.widths) for width in table.widths]

    texts, numbers = table.cells, table.are_numbers

    def cells(row: Sequence[str], font: str) -> list[platypus.Flowable]:
        styles = [
            ParagraphStyle("cell", _CELL, fontName=font, alignment=side)
            for side in (enums.TA_LEFT, enums.TA_RIGHT)
        ]
        return [_paragraph(text, styles[right]) for text, right in zip(row, numbers, strict=True)]

    style: list[tuple[object, ...]] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
        ("BACKGROUND", (0, 0), (-1, 0), colors.HexColor("#e8eef4")),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
    ]
    rows = [cells(table.headings, "DejaVuSans-Bold"), *(cells(row, "DejaVuSans") for row in texts)]
    # A short table stays on one page.
    room = [platypus.CondPageBreak(len(rows) * 16 + 10)] if len(rows) <= 6 else []
    return room + [
        platypus.LongTable(
            rows,
            widths,
            style=style,
            repeatRows=1,
            spaceAfter=8,
            splitInRow=max(map(len, itertools.chain(*texts))) > 1000,
        )
    ]


def _flowables(block: Printed) -> list[platypus.Flowable]:
    if isinstance(block, str):
        # Room for the start of the table that the text introduces.
        return [platypus.CondPageBreak(42 * mm), _paragraph(block, _BODY)]
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Chart):
        figure = block.figure()
        wide, high = figure.get_size_inches()
        image = platypus.Image(
            io.BytesIO(image_bytes(figure, "png", 220)), _WIDTH, _WIDTH * high / wide
        )
        return [
            platypus.CondPageBreak(image.drawHeight + 8 * mm),
            image,
            _paragraph(block.caption, _CAPTION),
        ]
    return [_paragraph(text, _ITEM, bulletText="•") for text in block]


def render(found: Assessment) -> bytes:
    _covered()
    banner = ParagraphStyle("banner", _BOLD, fontSize=11, leading=15, textColor=colors.white)
    background = [("BACKGROUND", (0, 0), (-1, -1), colors.HexColor(RISK_COLOURS[found.risk_class]))]
    story = [
        _paragraph(found.mission.name, _TITLE),
        _paragraph(SUBTITLE, _CAPTION),
        platypus.Table(
            [[_paragraph(f"Risk class: {found.risk_class}", banner)]], [_WIDTH], style=background
        ),
    ]
    for title, blocks in sections_on_paper(found).items():
        body = [flowable for block in blocks for flowable in _flowables(block)]
        # A heading stays with the start of its section.
        room = body[0].height if isinstance(body[0], platypus.CondPageBreak) else 20 * mm
        story += [platypus.CondPageBreak(room + 12 * mm), _paragraph(title, _HEADING), *body]

    def footer(canvas: Canvas, template: platypus.BaseDocTemplate) -> None:
        canvas.setFont("DejaVuSans", 7.5)
        canvas.setFillColor(_MUTED)
        canvas.drawString(
            _MARGIN,
            10 * mm,
            f"jaxsee {__version__} · engineering estimates; see Methods and limits",
        )
        canvas.drawRightString(_MARGIN + _WIDTH, 10 * mm, f"Page {template.page}")

    stream = io.BytesIO()
    # The frame pads its content by 6 points.
    margins = {f"{side}Margin": _MARGIN - 6 for side in ("left", "right", "top", "bottom")}
    template = platypus.SimpleDocTemplate(
        stream,
        pagesize=pagesizes.A4,
        title=printable(found.mission.name),
        author="",
        creator="jaxsee",
        subject=SUBTITLE,
        **margins,
    )
    template.build(story, onFirstPage=footer, onLaterPages=footer)
    return stream.getvalue()

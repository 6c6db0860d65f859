"""The report as a PDF."""

import functools
import html
import io
import itertools
from collections.abc import Sequence

from reportlab import platypus
from reportlab.lib import colors, enums, pagesizes
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from jaxsee._core.display import printable
from jaxsee._core.version import __version__
from jaxsee.report import fonts
from jaxsee.report.blocks import STATUS_COLOURS, Chart, Printed, Table
from jaxsee.report.figures import image_bytes
from jaxsee.report.sections import SUBTITLE, sections_on_paper
from jaxsee.report.verdict_sections import title_block
from jaxsee.system.results import Assessment

_MARGIN = 18 * mm
_WIDTH = pagesizes.A4[0] - 2 * _MARGIN
_ACROSS = pagesizes.landscape(pagesizes.A4)
_PADDING = 3.5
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
_WIDE_CELL = ParagraphStyle("wide cell", _CELL, fontSize=6.5, leading=8, spaceAfter=1.5)
_LABEL = ParagraphStyle("label", _CELL, textColor=_MUTED)
_BANNER = ParagraphStyle("banner", _BOLD, fontSize=11, leading=15, textColor=colors.white)
# Noto is embedded in pieces of so many characters, since all of it would take a minute to convert.
_PIECE = 64


@functools.cache
def _register_dejavu() -> None:
    for name in ("DejaVuSans", "DejaVuSans-Bold"):
        pdfmetrics.registerFont(ttfonts.TTFont(name, fonts.dejavu_path(name)))


@functools.cache
def _piece_of_noto(number: int) -> str:
    name, codes = f"NotoSansCJK-{number}", range(number * _PIECE, (number + 1) * _PIECE)
    pdfmetrics.registerFont(ttfonts.TTFont(name, io.BytesIO(fonts.noto_as_truetype(codes, name))))
    return name


def _font_of(character: str) -> str:
    return "" if fonts.is_in_dejavu(character) else _piece_of_noto(ord(character) // _PIECE)


def _paragraph(text: str, style: ParagraphStyle, **options: str) -> platypus.Paragraph:
    """Text as typed."""
    pieces = []
    for font, characters in itertools.groupby(fonts.drawable(printable(text)), _font_of):
        run = html.escape("".join(characters), quote=False)
        pieces.append(f'<font name="{font}">{run}</font>' if font else run)
    return platypus.Paragraph("".join(pieces), style, **options)


@functools.cache
def _cell_style(is_wide: bool, is_bold: bool, is_number: bool, colour: str) -> ParagraphStyle:
    return ParagraphStyle(
        "cell",
        _WIDE_CELL if is_wide else _CELL,
        fontName="DejaVuSans-Bold" if is_bold else "DejaVuSans",
        alignment=enums.TA_RIGHT if is_number else enums.TA_LEFT,
        textColor=colors.HexColor(colour) if colour else _INK,
    )


def _table(table: Table) -> list[platypus.Flowable]:
    is_wide, texts, numbers = bool(table.as_lines), table.cells, table.are_numbers
    whole = _ACROSS[0] - 2 * _MARGIN if is_wide else _WIDTH
    widths = [whole * width / sum(table.widths) for width in table.widths]

    def cells(row: Sequence[str], inks: Sequence[str] | None) -> list[list[platypus.Flowable]]:
        """The headings have no inks."""
        each = zip(row, numbers, inks or [""] * len(row), strict=True)
        return [
            [
                _paragraph(line, _cell_style(is_wide, bool(ink or not inks), is_number, ink))
                for line in (text.split("\n") if is_wide else [text])
            ]
            for text, is_number, ink in each
        ]

    style: list[tuple[object, ...]] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
        ("BACKGROUND", (0, 0), (-1, 0), colors.HexColor("#e8eef4")),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
    ]
    rows = [cells(table.headings, None), *map(cells, texts, table.colours)]
    # A short table stays on one page.
    room = [platypus.CondPageBreak(len(rows) * 16 + 10)] if len(rows) <= 6 else []
    # A row is cut only if it could be higher than a page.
    is_long = max(map(len, itertools.chain(*texts))) > (300 if is_wide else 1000)
    return room + [
        platypus.LongTable(
            rows, widths, style=style, repeatRows=1, spaceAfter=8, splitInRow=is_long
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


def _opening(found: Assessment) -> list[platypus.Flowable]:
    """The title, its block, and the verdict."""
    cells = [
        [_paragraph(label, _LABEL), _paragraph(text, _CELL)]
        for label, text in title_block(found).items()
    ]
    frame = [("BOX", (0, 0), (-1, -1), 0.6, _MUTED), ("VALIGN", (0, 0), (-1, -1), "TOP")]
    rows = [left + right for left, right in zip(cells[:3], cells[3:], strict=True)]
    widths = [_WIDTH * share for share in (0.12, 0.3, 0.1, 0.48)]
    colour = colors.HexColor(STATUS_COLOURS[found.verdict.status])
    banner = [[_paragraph(f"Verdict: {found.verdict.summary}.", _BANNER)]]
    background = [("BACKGROUND", (0, 0), (-1, -1), colour)]
    return [
        _paragraph(found.mission.name, _TITLE),
        _paragraph(SUBTITLE, _CAPTION),
        platypus.Table(rows, widths, style=frame, spaceAfter=8, splitInRow=True),
        platypus.Table(banner, [_WIDTH], style=background, splitInRow=True),
    ]


def _section(title: str, blocks: Sequence[Printed]) -> list[platypus.Flowable]:
    heading = _paragraph(title, _HEADING)
    body = [flowable for block in blocks for flowable in _flowables(block)]
    if any(isinstance(block, Table) and block.as_lines for block in blocks):
        across, upright = (platypus.NextPageTemplate(name) for name in ("across", "upright"))
        return [across, platypus.PageBreak(), heading, *body, upright, platypus.PageBreak()]
    # A heading stays with the start of its section.
    room = body[0].height if isinstance(body[0], platypus.CondPageBreak) else 20 * mm
    return [platypus.CondPageBreak(room + 12 * mm), heading, *body]


def _page(name: str, size: tuple[float, float], document: str) -> platypus.PageTemplate:
    width, height = (side - 2 * _MARGIN for side in size)

    def footer(canvas: Canvas, template: platypus.BaseDocTemplate) -> None:
        text = f"{document}jaxsee {__version__} · engineering estimates; see Methods and limits"
        left = _paragraph(text, _LABEL)
        left.wrapOn(canvas, width - 20 * mm, _MARGIN)
        left.drawOn(canvas, _MARGIN, 9 * mm)
        canvas.setFont("DejaVuSans", 7.5)
        canvas.setFillColor(_MUTED)
        canvas.drawRightString(_MARGIN + width, 10 * mm, f"Page {template.page}")

    frame = platypus.Frame(_MARGIN, _MARGIN, width, height, 0, 0, 0, 0)
    return platypus.PageTemplate(name, [frame], onPage=footer, pagesize=size)


def render(found: Assessment) -> bytes:
    _register_dejavu()
    story, mission = _opening(found), found.mission
    for title, blocks in sections_on_paper(found).items():
        story += _section(title, blocks)
    named = [mission.reference, mission.revision and f"revision {mission.revision}"]
    document = "".join(f"{text:.40} · " for text in named if text)
    stream = io.BytesIO()
    template = platypus.BaseDocTemplate(
        stream,
        pagesize=pagesizes.A4,
        pageTemplates=[
            _page("upright", pagesizes.A4, document),
            _page("across", _ACROSS, document),
        ],
        title=printable(mission.name),
        author=printable(mission.author or ""),
        creator="jaxsee",
        subject=SUBTITLE,
    )
    template.build(story)
    return stream.getvalue()

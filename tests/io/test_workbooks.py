"""Workbooks that other libraries wrote: openpyxl, xlwt and odfpy."""

import datetime
import io
import re
import struct
import sys
import zipfile

import openpyxl
import pytest
import xlwt
from odf import opendocument, style, table, text
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import jaxsee as see
from tests.helpers import close, fails, python, refuses, says

ROWS = [
    ["DUT", "LET", "fluence", "events"],
    ["A", 3.3, 1e7, 0],
    ["A", 19.8, 1e6, 12],
    ["B", 62.5, 5e5, 1340],
]
FORMULA = object()


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return see.InputFile("book", stream.getvalue())


def xlsx(rows, merged=(), hidden_lines=(), hidden_places=(), secret=None):
    """``merged`` holds the first line, the last line and the place of each merged cell."""
    book = openpyxl.Workbook()
    sheet = book.active
    for row in rows:
        sheet.append(["=B2+B3" if cell is FORMULA else cell for cell in row])
    for first, last, place in merged:
        sheet.merge_cells(None, first, place + 1, last, place + 1)
    for line in hidden_lines:
        sheet.row_dimensions[line].hidden = True
    for place in hidden_places:
        sheet.column_dimensions["ABCDE"[place]].hidden = True
    if secret:
        other = book.create_sheet("Old")
        other.sheet_state = "hidden"
        for row in secret:
            other.append(row)
    return saved(book)


def xls(rows, merged=(), hidden_lines=(), hidden_places=(), secret=None):
    book = xlwt.Workbook()
    for name, cells in (("Runs", rows), ("Old", secret))[: 1 + bool(secret)]:
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name == "Old")
        for line, row in enumerate(cells):
            for place, cell in enumerate(row):
                sheet.write(line, place, xlwt.Formula("B2+B3") if cell is FORMULA else cell)
    sheet = book.get_sheet(0)
    for first, last, place in merged:
        sheet.write_merge(first - 1, last - 1, place, place, rows[first - 1][place])
    for line in hidden_lines:
        sheet.row(line - 1).hidden = True
    for place in hidden_places:
        sheet.col(place).hidden = True
    return saved(book)


def ods_cell(value, **attributes):
    if value is FORMULA:
        return table.TableCell(formula="of:=[.B2]+[.B3]")
    if value is None:
        return table.CoveredTableCell()
    kind = (
        {"valuetype": "string"}
        if isinstance(value, str)
        else {"valuetype": "float", "value": value}
    )
    cell = table.TableCell(**kind, **attributes)
    cell.addElement(text.P(text=str(value)))
    return cell


def ods(rows, merged=(), hidden_lines=(), hidden_places=(), secret=None):
    book, unseen = (
        opendocument.OpenDocumentSpreadsheet(),
        style.Style(name="unseen", family="table"),
    )
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    spans = {(first, place): last - first + 1 for first, last, place in merged}
    for name, cells in (("Runs", rows), ("Old", secret))[: 1 + bool(secret)]:
        sheet = table.Table(name=name, **({"stylename": "unseen"} if name == "Old" else {}))
        for place in range(5):
            sheet.addElement(
                table.TableColumn(visibility="collapse" if place in hidden_places else "visible")
            )
        for line, values in enumerate(cells, 1):
            row = table.TableRow(visibility="filter" if line in hidden_lines else "visible")
            for place, value in enumerate(values):
                row.addElement(ods_cell(value, numberrowsspanned=spans.get((line, place), 1)))
            row.addElement(table.TableCell(numbercolumnsrepeated=16000))
            sheet.addElement(row)
        # As LibreOffice does, the empty rest of the sheet is written out.
        rest = table.TableRow(numberrowsrepeated=1_000_000)
        rest.addElement(table.TableCell(numbercolumnsrepeated=16384))
        sheet.addElement(rest)
        book.spreadsheet.addElement(sheet)
    return saved(book)


def edited(file, part, pattern, new):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(file.content)) as old,
        zipfile.ZipFile(stream, "w", 8) as archive,
    ):
        for name in old.namelist():
            content, changes = re.subn(pattern.encode(), new.encode(), old.read(name))
            assert changes or not name.endswith(part)
            archive.writestr(name, content if name.endswith(part) else old.read(name))
    return see.InputFile("book", stream.getvalue())


each_format = pytest.mark.parametrize("book", [xlsx, xls, ods])


@each_format
def test_the_numbers_of_each_format(book):
    runs = see.read_runs(book(ROWS))
    close(
        [runs.let, runs.fluence, runs.events], [[3.3, 19.8, 62.5], [1e7, 1e6, 5e5], [0, 12, 1340]]
    )


@each_format
def test_merged_cells_apply_to_all_their_rows(book):
    rows = [ROWS[0], ROWS[1], [None, 19.8, None, 12], ROWS[3]]
    runs = see.read_runs(book(rows, merged=[(2, 3, 0), (2, 3, 2)]), where={"DUT": "A"})
    assert runs.fluence.tolist() == [1e7, 1e7] and not runs.warnings
    shared = see.read_runs(book([*ROWS[:3], ["A", 62.5, 5e5, None]], merged=[(3, 4, 3)]))
    assert says(shared.warnings, "a merged cell gives its whole count to line 4")


@each_format
def test_a_header_of_two_rows_with_merged_cells(book):
    header = [["LET", "Fluence", "", "Events"], [None, "per run", "cumulative", None]]
    rows = [*header, [3.3, 1e7, 1e7, 0], [19.8, 1e6, 1.1e7, 12]]
    runs = see.read_runs(book(rows, merged=[(1, 2, 0), (1, 2, 3)]))
    assert runs.fluence.tolist() == [1e7, 1e6] and not runs.warnings


@each_format
def test_what_is_hidden_is_mentioned(book):
    file = book(ROWS, hidden_lines=[3], hidden_places=[2], secret=ROWS[:2])
    told = {note.code: note for note in see.read_runs(file).warnings}
    assert "'fluence' is hidden" in told["hidden-column"] and len(see.read_runs(file)) == 3
    assert see.read_runs(file, skip_lines=told["hidden-rows"].remedy.value).events.tolist() == [
        0,
        1340,
    ]
    assert len(see.read_runs(file, sheet=told["hidden-sheet"].remedy.value)) == 1


@each_format
@pytest.mark.parametrize("last", [["B", 62.5, 5e5, FORMULA], ["B", FORMULA, FORMULA, FORMULA]])
def test_a_formula_with_no_value_stops_the_read(book, last):
    error = fails("formula-not-computed", None, see.read_runs, book([*ROWS[:3], last]))
    assert "line 4" in str(error)


@pytest.mark.parametrize(
    ("formula", "stored", "by_excel", "events"),
    [
        ("D2+D3", 12, False, 12),
        ("COUNTIF(A:A,9)", 0, False, None),
        ("COUNTIF(A:A,9)", 0, True, 0),
        ("SUM(D2:D3)", 0, True, None),
        ("SUM(D2)", 0, True, 0),
    ],
)
def test_a_stored_zero_counts_only_if_it_was_computed(formula, stored, by_excel, events):
    file = xlsx([*ROWS[:3], ["B", 62.5, 5e5, FORMULA]])
    file = edited(
        file, "sheet1.xml", r"<f>B2\+B3</f><v ?/?>(</v>)?", f"<f>{formula}</f><v>{stored}</v>"
    )
    if by_excel:
        file = edited(file, "workbook.xml", 'fullCalcOnLoad="1"', "")
        chain = '<Relationship Id="c" Type="x/calcChain" Target="calcChain.xml"/></Relationships>'
        file = edited(file, "workbook.xml.rels", "</Relationships>", chain)
    if events is None:
        fails("formula-not-computed", None, see.read_runs, file)
    else:
        assert see.read_runs(file).events[-1] == events


def test_an_xls_file_in_which_every_formula_is_zero_was_never_computed():
    def with_results(*values):
        content = xls([*ROWS[:2], ["A", 19.8, 1e6, FORMULA], ["B", 62.5, 5e5, FORMULA]]).content
        for value in values:
            content = content.replace(b"\x03\0\0\0\0\0\xff\xff", struct.pack("<d", value), 1)
        return see.InputFile("book", content)

    assert see.read_runs(with_results(0, 7)).events.tolist() == [0, 0, 7]
    fails("formula-not-computed", None, see.read_runs, with_results(0, 0))


def test_formats_that_change_what_a_cell_means():
    book = openpyxl.Workbook()
    raised = TextBlock(InlineFont(vertAlign="superscript"), "3")
    book.active.append(
        ["LET", CellRichText("Flux (x10", raised, ")"), "Duration", "N", "Fluence error"]
    )
    book.active.append([3.3, 2, datetime.timedelta(minutes=5), 7, 0.1])
    book.active["E2"].number_format = "0.0%"
    runs = see.read_runs(saved(book))
    close([runs.fluence, runs.fluence_error], [[2e3 * 300], [0.1]])
    book.active["A2"] = datetime.date(2024, 3, 3)
    with refuses("'2024-03-03 00:00:00' is a date"):
        see.read_runs(saved(book))


@each_format
def test_a_workbook_cut_short(book):
    content = book(ROWS).content
    fails("file-damaged", None, see.read_runs, see.InputFile("book", content[: len(content) // 3]))


UNDER_A_CAP = """
import resource, sys
import jaxsee as see
see.read_runs(sys.argv[1])
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (300 << 20),) * 2)
for path in sys.argv[2:]:
    try:
        print(len(see.read_runs(path)))
    except see.JaxseeError as error:
        print(error.code)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_memory_follows_the_cells_in_use(write):
    def with_rows(rows):
        return edited(xlsx(ROWS), "sheet1.xml", "</sheetData>", f"{rows}</sheetData>")

    def far(line):
        return f'<row r="{line}"><c r="XFD{line}"><v>1</v></c></row>'

    last = r'(office:value="1340")'
    files = {
        "plain": xlsx(ROWS),
        "far": with_rows(far(1_048_576)),
        "many far": with_rows("".join(map(far, range(10, 20_000)))),
        "merged": edited(xlsx(ROWS, merged=[(2, 3, 0)]), "sheet1.xml", "A2:A3", "A2:A1048576"),
        "far in xls": xls([*ROWS, *[[]] * 65_000, [None] * 255 + [1]]),
        "repeated": edited(
            ods(ROWS), "content.xml", last, r'\1 table:number-columns-repeated="999999999"'
        ),
        "deep": with_rows("<a>" * 100 + "</a>" * 100),
    }
    paths = [write(file.content, name) for name, file in files.items()]
    assert python("-c", UNDER_A_CAP, *paths).split() == [
        "3",
        "too-large",
        "3",
        "3",
        "too-large",
        "too-large",
    ]

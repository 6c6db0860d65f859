"""A cell is read as its format shows it, but with all its digits."""

import datetime

import openpyxl
import pytest
import xlwt
from odf import number, opendocument, style, table
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import jaxsee as see
from jaxsee.io.workbooks import read_sheets
from jaxsee.io.workbooks.number_formats import number_cell, text_cell
from tests.helpers import close, fails, refuses
from tests.io.test_workbooks import ROWS, edited, ods_cell, saved, xls, xlsx

IN_STEPS = '[>=1000000]0.0,,"M";[>=1000]0.0,"k";0'
ACCOUNTING = r'_(* #,##0_);_(* \(#,##0\);_(* "-"??_);_(@_)'


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (0.0412, "0.0", "0.0412"),
        (1.2e7, "#,##0", "12000000"),
        (1.2e7, "##0.0E+0", "12000000"),
        (1.2e7, r"#\ ###\ ##0", "12000000"),
        (1.2e7, "0.0,,", "12"),
        (1.2e7, "#,##0,", "12000"),
        (1.2e7, IN_STEPS, "12M"),
        (1.2e4, IN_STEPS, "12k"),
        (12.0, IN_STEPS, "12"),
        (1.5, "# ?/8", "1.5"),
        (0.1, "0.0%", "10%"),
        (10.0, r"0\%", "10%"),
        (12.0, "0.0_%", "12"),
        (12.0, "0_d", "12"),
        (12.0, "0*s", "12"),
        (12.0, "[Blue][$-409]General", "12"),
        (12.0, "@", "12"),
        (5.0, '0" min"', "5 min"),
        (5.0, r"General\ \d\a\y\s", "5 days"),
        (1e-7, '"<"0.0E+00', "<1e-07"),
        (1234.0, ACCOUNTING, "1234"),
        (-12.0, ACCOUNTING, "-12"),
        (0.0, ACCOUNTING, "0"),
        (-12.0, "0;[Red]0", "-12"),
        (0.0, '0;-0;"n/a"', "n/a"),
        (533980471.0, r"00000\-0000", "53398-0471"),
        (1 / 72, "[m]", "0:20:00"),
        (1 / 72, "[ss]", "0:20:00"),
        (1 / 72, "mm:ss.0", "0:20:00"),
        (1.5, "[h]:mm", "36:00:00"),
        (0.75, "h:mm AM/PM", "18:00:00"),
        (300.0, "h:mm", "1900-10-26 00:00:00"),
        (46086.0, "mmm", "2026-03-05 00:00:00"),
        (46086.0, '[$-411]ggge"年"', "2026-03-05 00:00:00"),
        (46086.5, "[$-F800]", "2026-03-05 12:00:00"),
        (1e7, "yyyy-mm-dd", "10000000"),
    ],
)
def test_what_a_format_makes_of_a_number(value, code, shown):
    assert number_cell(value, code).text == shown


def test_a_format_can_add_to_a_text():
    assert [text_cell("5", code).text for code in ('@" min"', ACCOUNTING, "0%")] == ["5 min", *"55"]


def in_xlsx(rows, place, code):
    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        book.active.append(row)
        book.active.cell(line, place + 1).number_format = code
    return saved(book)


def in_xls(rows, place, code):
    book, own = xlwt.Workbook(), xlwt.easyxf(num_format_str=code)
    sheet = book.add_sheet("Runs")
    for line, row in enumerate(rows):
        for at, cell in enumerate(row):
            sheet.write(line, at, cell, *[own] * (at == place))
    return saved(book)


def in_ods(rows, place, code):
    """The column has the style, which inherits a format with a section for text."""
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Runs")
    data_style = number.NumberStyle(name="N")
    data_style.addElement(number.Number(displayfactor=1000 ** code.count(",")))
    for words in code.split('"')[1::2]:
        data_style.addElement(number.Text(text=words))
    book.styles.addElement(data_style)
    book.styles.addElement(whole := number.TextStyle(name="T"))
    whole.addElement(number.TextContent())
    whole.addElement(style.Map(condition="value()>=0", applystylename="N"))
    book.styles.addElement(style.Style(name="A", family="table-cell", datastylename="T"))
    book.automaticstyles.addElement(style.Style(name="B", family="table-cell", parentstylename="A"))
    sheet.addElement(table.TableColumn(numbercolumnsrepeated=place))
    sheet.addElement(table.TableColumn(defaultcellstylename="B"))
    for values in rows:
        sheet.addElement(row := table.TableRow())
        for value in values:
            row.addElement(ods_cell(value))
    book.spreadsheet.addElement(sheet)
    return saved(book)


@pytest.mark.parametrize("book", [in_xlsx, in_xls, in_ods])
def test_a_scale_in_the_format_counts_once(book):
    def runs(heading, code, **options):
        rows = [["LET", heading, "events"], [3.3, 1.2e7, 5], [20, 3e6, 9]]
        return see.read_runs(book(rows, 1, code), **options)

    close(runs("Fluence (x10^6 /cm2)", "0.0,,").fluence, [1.2e7, 3e6])
    close(runs("Fluence (/cm2)", '0.0,,"M"').fluence, [1.2e7, 3e6])
    fails("unit-unclear", "units", runs, "Fluence (x1000 /cm2)", "0.0,,")
    error = fails("unit-unclear", "units", runs, "Fluence (/cm2)", "0.0,,")
    assert "number format shows '12'" in str(error)
    close(runs("Fluence (/cm2)", "0.0,,", units=error.remedy.value).fluence, [1.2e7, 3e6])


@pytest.mark.parametrize("book", [in_xlsx, in_xls])
@pytest.mark.parametrize("code", ["[m]", "[h]:mm", "[s]"])
def test_an_elapsed_time(book, code):
    rows = [["LET", "Flux", "Duration (min)", "events"], [3.3, 1e4, 1 / 72, 5]]
    close(see.read_runs(book(rows, 2, code)).fluence, [1.2e7])


@pytest.mark.parametrize("built_in", [*range(14, 23), *range(27, 37), *range(50, 59), 71, 77, 81])
def test_a_count_that_became_a_date_in_any_built_in_format(built_in):
    file = in_xlsx([ROWS[0], ["A", 3.3, 1e7, 46086]], 3, "0.000")
    file = edited(file, "styles.xml", '<xf numFmtId="164"', f'<xf numFmtId="{built_in}"')
    with refuses("'2026-03-05 00:00:00' is a date"):
        see.read_runs(file)


def test_dates_that_count_from_1904():
    day = datetime.datetime(2027, 3, 4, 5, 6)
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.epoch, old.dates_1904 = CALENDAR_MAC_1904, True
    new.active.append([day])
    old.add_sheet("A").write(0, 0, day, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
    for book in (new, old):
        assert read_sheets(saved(book).content)[0].rows()[0].cells == ["2027-03-04 05:06:00"]


def test_the_names_of_parts_are_found_in_any_letter_case():
    file = xlsx(ROWS)
    for old, new in (("styles.xml", "Styles.xml"), ("sheet1.xml", "Sheet1.xml")):
        file = edited(file, "workbook.xml.rels", old, new)
    assert see.read_runs(file).events.tolist() == [0, 12, 1340]


def test_an_empty_text_in_xls_is_an_empty_cell():
    content = xls([ROWS[0], ["~", 3.3, 1e7, 7]]).content
    # The writer stores no empty text, so this one is cut to no letters.
    emptied = content.replace(b"\x01\x00\x00~", b"\x00\x00\x00~")
    (sheet,) = read_sheets(emptied)
    assert emptied != content and sheet.rows()[1][1] == ["", "3.3", "10000000", "7"]
    assert not sheet.rows()[1].uncomputed


def test_a_time_that_a_script_left_at_0_is_no_computed_result():
    file = in_xlsx([["LET", "Flux", "Duration", "events"], [3.3, 1e4, "=B2+B3", 5]], 2, "[m]")
    file = edited(file, "sheet1.xml", r"</f><v ?/?>(</v>)?", "</f><v>0</v>")
    fails("formula-not-computed", None, see.read_runs, file)

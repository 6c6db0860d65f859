"""A refusal comes early, and shows enough digits to be understood."""

import pytest

import jaxsee as see
from jaxsee.io import parts
from jaxsee.io.workbooks import ods as open_document
from jaxsee.io.workbooks import sheet, xls, xlsx
from jaxsee.jobs.mission import file
from tests.helpers import refuses
from tests.io import test_workbooks as books
from tests.jobs.test_mission_file import HEAD, PART, PLACE


def too_late(*_, **__):
    pytest.fail("the slow step was reached")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: see.monte_carlo(too_late, 0, 2_000_000_001),
            "from 1 to 2000000000, got 2000000001",
        ),
        (lambda: see.monte_carlo(too_late, 0, 1_000_000.5), "whole number .* got 1000000.5"),
        (lambda: see.max_rate(1 + 1e-9, 5), r"got 1\.000000001\.$"),
        (lambda: see.space_environment("interplanetary", 100.00001), r"100\.00001"),
    ],
)
def test_a_value_just_past_a_limit_does_not_read_as_the_limit(call, words):
    with refuses(words):
        call()


def test_too_many_samples_in_a_mission(write):
    with refuses("from 100 to 2000000, got 2000001"):
        see.read_mission(write(HEAD + "samples = 2000001\n" + PLACE + PART))


def test_too_many_parts_in_a_list_are_refused_before_any_is_read(write, monkeypatch):
    monkeypatch.setattr(parts, "_plain_entries", too_late)
    write("name,effect\n" + "".join(f"P{n},SEL\n" for n in range(100_001)), "parts.csv")
    with refuses("100,000 parts, not 100,001"):
        see.read_mission(write(HEAD + 'parts_list = "parts.csv"\n' + PLACE))


def test_too_many_parts_in_a_mission_file_are_refused_before_it_is_parsed(write, monkeypatch):
    monkeypatch.setattr(file, "read_toml", too_late)
    with refuses("100,000 parts, not 100,001"):
        see.read_mission(write(HEAD + PLACE + '[[parts]]\nname = "U"\n' * 100_001))


@pytest.mark.parametrize(
    ("book", "reader", "slow_step"),
    [
        (books.xlsx, xlsx, "_shared_texts"),
        (books.xls, xls.xlrd.Book, "sheet_by_index"),
        (books.ods, open_document, "stream"),
    ],
    ids=["xlsx", "xls", "ods"],
)
def test_too_many_cells_are_refused_before_any_is_read(book, reader, slow_step, monkeypatch):
    sixteen_cells = book(books.ROWS)
    monkeypatch.setattr(sheet, "MAX_CELLS", 16)
    assert len(see.read_runs(sixteen_cells)) == 3
    monkeypatch.setattr(sheet, "MAX_CELLS", 15)
    monkeypatch.setattr(reader, slow_step, too_late)
    with refuses("15 cells at most"):
        see.read_runs(sixteen_cells)

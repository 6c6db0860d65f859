"""CSV files that a spreadsheet opens with its text still text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence


def _guarded(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a text as a formula."""
    runs = isinstance(value, str) and re.match(r"\s*[-=+@]|[\t\r]", value)
    return f"'{value}" if runs else value


def csv_bytes(rows: Sequence[Mapping[str, object]]) -> bytes:
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(rows[0]))
    writer.writeheader()
    writer.writerows({key: _guarded(value) for key, value in row.items()} for row in rows)
    # With the mark, Excel reads the names as UTF-8.
    return stream.getvalue().encode("utf-8-sig", "replace")

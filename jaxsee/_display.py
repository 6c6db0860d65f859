"""Results as tables: the same rows serve the terminal, Jupyter and pandas."""

import html
import math
import numbers
import re
from collections.abc import Sequence


def printable(text: str) -> str:
    """Without control characters, so that a file's text cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def format_cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    if not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    if math.isinf(number):
        return "∞"
    return f"{number:.4g}" if number == 0 or 0.01 <= abs(number) < 1e4 else f"{number:.3e}"


def format_probability(probability: float) -> str:
    """With enough digits that 0.99997 does not print as 1."""
    digits = 2 - math.floor(math.log10(max(1 - probability, 1e-10)))
    return f"{probability:.{max(4, digits)}f}" if probability >= 1e-3 else f"{probability:.2g}"


class Tabular:
    """A result that shows as a table. ``pandas.DataFrame(result.table())`` works too."""

    def table(self) -> Sequence[dict[str, object]]:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Sequence[object]) -> str:
            text = (html.escape(format_cell(cell)) for cell in cells)
            return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in text) + "</tr>"

        rows = self.table()
        body = line("th", list(rows[0])) + "".join(line("td", list(row.values())) for row in rows)
        notes = [f"<b>Warning:</b> {html.escape(text)}" for text in getattr(self, "warnings", ())]
        notes += [html.escape(text) for text in getattr(self, "assumptions", ())]
        items = "".join(f"<li>{note}</li>" for note in notes)
        # The classes keep MathJax from reading a $ in a user's text as mathematics.
        return (
            '<div class="tex2jax_ignore '
            f'mathjax_ignore"><table>{body}</table><ul>{items}</ul></div>'
        )

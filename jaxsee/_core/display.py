"""Results as tables: the same rows serve the terminal, Jupyter and pandas."""

import decimal
import html
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence

Row = Mapping[str, object]
# A paragraph, or the rows of a table.
Block = str | Sequence[Row]


def printable(text: str) -> str:
    """Without control characters, so that a file's text cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def first_few(names: Sequence[str], most: int) -> str:
    """As in ``a, b and 3 more``."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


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


def rounded_up(value: float, digits: int) -> str:
    """For a least amount, so that the figure that is copied is still enough."""
    upwards = decimal.Context(digits, decimal.ROUND_CEILING)
    return f"{float(upwards.create_decimal(f'{value:.12g}')):.{digits}g}"


def rounded_down(value: float, digits: int) -> str:
    """For a margin, so that one just under its limit does not print as the limit."""
    downwards = decimal.Context(digits, decimal.ROUND_FLOOR)
    return f"{float(downwards.create_decimal(f'{value:.12g}')):g}".replace("inf", "∞")


def format_chance(chance: float) -> str:
    """In per cent, with enough digits that 0.9997 does not print as 100."""
    if chance > 0.999:
        return "over 99.9 %"
    return f"{100 * chance:.3g} %" if chance >= 1e-6 else "under 0.0001 %"


def format_allowed_loss(survival_target: float) -> str:
    return f"{100 * (1 - survival_target):.6g} %"


def format_probability(probability: float) -> str:
    """With enough digits that 0.99997 does not print as 1."""
    if probability > 1 - 1e-9:
        return "over 0.999999999"
    digits = 2 - math.floor(math.log10(1 - probability))
    return f"{probability:.{max(4, digits)}f}" if probability >= 1e-3 else f"{probability:.2g}"


def format_availability(share: float) -> str:
    """In per cent, with three digits of what is missing to 100, and never rounded up to it."""
    if share == 1:
        return "100 %"
    if share > 1 - 1e-7:
        return "over 99.99999 %"
    digits = max(1, -math.floor(math.log10(1 - share)))
    return f"{100 * share:.{digits}f} %"


def _html_row(tag: str, cells: Iterable[object]) -> str:
    texts = (html.escape(format_cell(cell)) for cell in cells)
    return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"


def _html_block(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{html.escape(block)}</p>"
    rows = "".join(_html_row("td", row.values()) for row in block)
    return f"<table>{_html_row('th', block[0])}{rows}</table>"


def notebook_html(
    blocks: Iterable[Block], warnings: Iterable[str], assumptions: Iterable[str]
) -> str:
    body = "".join(map(_html_block, blocks))
    notes = [f"<b>Warning:</b> {html.escape(text)}" for text in warnings]
    notes += map(html.escape, assumptions)
    items = "".join(f"<li>{note}</li>" for note in notes)
    # The classes keep MathJax from reading a $ in a user's text as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}<ul>{items}</ul></div>'


class Tabular:
    """A result that shows as a table. ``pandas.DataFrame(result.table())`` works too."""

    def table(self) -> Sequence[dict[str, object]]:
        """The result as a list of rows, each a mapping. ``pandas.DataFrame`` takes it as it is."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        warnings, assumptions = getattr(self, "warnings", ()), getattr(self, "assumptions", ())
        return notebook_html([self.table()], warnings, assumptions)

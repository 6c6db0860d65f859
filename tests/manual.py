"""The pages of the manual, and the code in them."""

import re

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def commands(page):
    """Each command of the page's console blocks, with the output that is shown for it."""
    for block in blocks(page, "console"):
        for entry in re.split(r"(?m)^\$ ", re.sub(r"\\\n *", "", block))[1:]:
            command, _, shown = entry.partition("\n")
            yield command, shown

"""The reference pages, made from the code. `python -m docs.generate` writes them."""

from pathlib import Path

from docs.generate import codes, commands, http, mission, python

FOLDER = Path(__file__).parent.parent / "reference"
_BANNER = (
    "<!-- Made from the code by `python -m docs.generate`. Change the code, not this page. -->"
)


def pages():
    """The text of each page, by its file."""
    blocks = {
        "commands.md": commands.page(),
        "mission.md": mission.page(),
        "http.md": http.page(),
        "codes.md": codes.page(),
        **python.pages(),
    }
    return {FOLDER / name: "\n\n".join([*page, _BANNER]) + "\n" for name, page in blocks.items()}

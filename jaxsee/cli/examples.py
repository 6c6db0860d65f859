"""The command that writes the example files."""

from pathlib import Path
from typing import Annotated

import typer

from jaxsee.cli import terminal
from jaxsee.errors import JaxseeError
from jaxsee.io.files import write_files

_PACKAGE = Path(__file__).parents[1]


def _example_files() -> dict[str, bytes]:
    """A wheel carries them inside the package, and a clone beside it."""
    packed = _PACKAGE / "example_files"
    source = packed if packed.is_dir() else _PACKAGE.parent / "examples"
    return {path.name: path.read_bytes() for path in sorted(source.iterdir()) if path.is_file()}


def _write_into(folder: Path) -> list[Path]:
    files = {folder / name: content for name, content in _example_files().items()}
    try:
        changed = [path for path in files if path.exists() and path.read_bytes() != files[path]]
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise JaxseeError(
            f"cannot write into {folder}: {error.strerror}.", code="output-unwritable"
        ) from None
    if changed:
        raise JaxseeError(
            f"{changed[0]} is there already and differs from the example, so nothing was written. "
            "Give another folder.",
            code="output-unwritable",
        )
    write_files({str(path): content for path, content in files.items()})
    return list(files)


def examples(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Made if need be; the manual's is examples.")
    ],
) -> None:
    """Write the synthetic example files that the manual uses."""
    try:
        written = _write_into(folder)
    except JaxseeError as error:
        terminal.show_error(str(error))
        raise typer.Exit(2) from None
    print(*written, sep="\n")

"""Several files as one download, and back."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable
from pathlib import PurePosixPath, PureWindowsPath

from jaxsee.errors import JaxseeError
from jaxsee.io.files import InputFile
from jaxsee.web import limits

_MOST_FILES = 1000
_LONGEST_NAME, _LONGEST_TITLE = 100, 60


def flat_name(name: str) -> str:
    """With no folder, and safe to unpack and to name on a command line."""
    last = re.sub(r'[\x00-\x1f<>:"|?*]', "_", PureWindowsPath(name).name)
    return last[-_LONGEST_NAME:].lstrip("-. ").rstrip(". ") or "file"


def download_name(title: str, name: str) -> str:
    """``ADC-16-runs.csv``, so that the files of two documents cannot be mixed up."""
    words = "-".join(re.findall(r"\w+", title))[:_LONGEST_TITLE]
    return flat_name(f"{words}-{name}")


def unused_name(name: str, taken: Collection[str]) -> str:
    """Some file systems ignore case."""
    path, folded = PurePosixPath(name), {one.lower() for one in taken}
    number = 1
    while name.lower() in folded:
        number += 1
        name = f"{path.stem}-{number}{path.suffix}"
    return name


def zipped(files: Iterable[InputFile]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {file.name: file.content for file in files}.items():
            archive.writestr(name, content)
    return stream.getvalue()


def is_an_archive(file: InputFile) -> bool:
    """By its name, since a workbook is a ZIP file too."""
    return file.name.lower().endswith(".zip")


def unzipped(file: InputFile) -> list[InputFile]:
    """Into memory, never onto the disk. Any other file stands for itself."""
    if not is_an_archive(file):
        return [file]
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            members = [
                one
                for one in archive.infolist()
                if not one.is_dir() and not one.filename.startswith("__MACOSX/")
            ]
            size = sum(one.file_size for one in members)
            if size > limits.UPLOAD_BYTES or len(members) > _MOST_FILES:
                raise limits.too_large(f"what {file} holds")
            return [InputFile(one.filename, _content(archive, one)) for one in members]
    except JaxseeError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError) as error:
        text = f"{file}: this is not a ZIP file that can be read ({error})."
        raise JaxseeError(text, code="file-damaged") from None


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only this method unpacks no more than is asked for, whatever size the archive claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("it is packed by a method other than deflate")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)

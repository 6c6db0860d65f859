"""Reading and writing users' files: size limits, encodings, and all-or-nothing outputs."""

import codecs
import contextlib
import contextvars
import hashlib
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from jaxsee.errors import JaxseeError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 200 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "cp932", "gb18030", "cp949"]
_records: contextvars.ContextVar[tuple[dict[Path, str], ...]] = contextvars.ContextVar(
    "records", default=()
)


@contextlib.contextmanager
def recording() -> Iterator[dict[Path, str]]:
    """Collect the SHA-256 of every file that is read meanwhile."""
    record: dict[Path, str] = {}
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


@contextlib.contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put a file's name, or a place in it, in front of any error."""
    try:
        yield
    except JaxseeError as error:
        raise JaxseeError(f"{subject}: {error}") from None


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise JaxseeError(f"a file's path is needed, not a {type(path).__name__}.")
    try:
        with Path(path).open("rb") as stream:
            data = (
                b""
                if (large := os.fstat(stream.fileno()).st_size > limit)
                else stream.read(limit + 1)
            )
    except (OSError, ValueError) as error:
        raise JaxseeError(f"cannot read it: {getattr(error, 'strerror', None) or error}.") from None
    if large or len(data) > limit:
        raise JaxseeError(f"the file is larger than the limit of {limit >> 20} MB.")
    if not data.strip():
        raise JaxseeError("the file is empty.")
    for record in _records.get():
        record[Path(path)] = hashlib.sha256(data).hexdigest()
    return data


def _guess_encoding(data: bytes) -> tuple[str, bool]:
    """An encoding, and whether the file itself proves it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, True
    head = data[:4096]
    if head.count(0) > len(head) // 4:
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"), True
    with contextlib.suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8", True
    # Lone accents and signs such as µ and ° give a detector too little to go on.
    foreign = [cell for cell in re.split(rb"[\n,;\t]", data[: 1 << 20]) if not cell.isascii()]
    if any(re.search(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}", cell) for cell in foreign):
        from charset_normalizer import from_bytes

        if (best := from_bytes(b" ".join(foreign), cp_isolation=_CODE_PAGES).best()) is not None:
            return best.encoding, False
    return "cp1252", False


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """Text with plain line ends, and a note if its encoding is a guess."""
    name, sure = (encoding, True) if encoding else _guess_encoding(data)
    try:
        text = data.decode(name, "strict" if sure else "replace")
    except LookupError:
        raise JaxseeError(f"encoding {name!r} is not known; try cp1252, cp1251 or utf-8.") from None
    except ValueError:
        raise JaxseeError(
            f"the file is not valid {name}. Is it whole? --encoding names another."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise JaxseeError("this is not a text file.")
    notes = [] if sure else [f"Not Unicode, so read as {name}; --encoding names another code page."]
    return re.sub(r"\r{1,2}\n|\r", "\n", text), notes


def read_text(path: PathLike, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit))[0]


def as_written_by_a_tool(text: str) -> str:
    """Undo the spaces and dashes that a mail or a word processor puts into a program's output."""
    return text if text.isascii() else re.sub("[‐‑–−]", "-", re.sub("[\u00a0\u202f]", " ", text))


def check_outputs(targets: Iterable[PathLike], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a target that is an input, a folder, or named twice."""
    seen: set[str] = set()
    sources = [path for path in map(Path, inputs) if os.path.exists(path)]  # noqa: PTH110
    for target in map(Path, targets):
        real = os.path.realpath(target)
        if real in seen:
            raise JaxseeError(f"{target}: two outputs have this name.")
        seen.add(real)
        try:
            if not Path(real).parent.is_dir():
                raise JaxseeError(f"{target}: its folder does not exist.")
            if target.exists() and not target.is_file():
                raise JaxseeError(f"{target}: this is not a regular file; name a file to write.")
            if target.exists() and any(target.samefile(source) for source in sources):
                raise JaxseeError(f"{target}: this is an input, and is never overwritten.")
        except OSError as error:
            raise JaxseeError(f"{target}: cannot write it: {error.strerror}.") from None


def write_files(contents: Mapping[PathLike, bytes], inputs: Iterable[PathLike] = ()) -> None:
    """Write every file beside its target, and only then rename them into place."""
    check_outputs(contents, inputs)
    drafts: dict[Path, Path] = {}
    try:
        for target, data in contents.items():
            real = Path(os.path.realpath(target))
            draft = real.with_name(f".jaxsee-{secrets.token_hex(6)}.part")
            drafts[draft] = real
            with draft.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if real.exists():
                draft.chmod(real.stat().st_mode)
        for draft, target in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise JaxseeError(f"{target}: cannot write it: {error.strerror}.") from None
    finally:
        for draft in drafts:
            with contextlib.suppress(OSError):
                draft.unlink()

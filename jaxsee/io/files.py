"""Reading and writing users' files: size limits, encodings, and all-or-nothing outputs."""

import codecs
import contextlib
import contextvars
import dataclasses
import gzip
import hashlib
import io
import os
import re
import secrets
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Self

from jaxsee.errors import JaxseeError, naming
from jaxsee.notes import Note, Remedy, assumption

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 200 << 20

_GZIP = b"\x1f\x8b"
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
_disk_is_closed = contextvars.ContextVar("disk_is_closed", default=False)


@contextlib.contextmanager
def uploads_only() -> Iterator[None]:
    """Meanwhile refuse every path, since the request comes from someone else's machine."""
    token = _disk_is_closed.set(True)
    try:
        yield
    finally:
        _disk_is_closed.reset(token)


def is_on_disk(path: str) -> bool:
    return not _disk_is_closed.get() and os.path.isfile(path)  # noqa: PTH113


@contextlib.contextmanager
def recording() -> Iterator[dict[Path, str]]:
    """Collect the SHA-256 of every file that is read meanwhile."""
    record: dict[Path, str] = {}
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


def _too_large(limit: int) -> JaxseeError:
    return JaxseeError(f"the file is larger than the limit of {limit >> 20} MB.", code="too-large")


def _from_disk(path: PathLike, limit: int) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise JaxseeError(f"a file's path is needed, not a {type(path).__name__}.", code="bad-type")
    if _disk_is_closed.get():
        text = "the server opens no path. Send the file itself, as a name and content."
        raise JaxseeError(text, code="path-refused")
    try:
        with Path(path).open("rb") as stream:
            large = os.fstat(stream.fileno()).st_size > limit
            data = b"" if large else stream.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise JaxseeError(f"cannot read it: {cause}.", code="file-unreadable") from None
    if large or len(data) > limit:
        raise _too_large(limit)
    return data


@dataclasses.dataclass(frozen=True)
class InputFile:
    r"""A file's name and its bytes. Every reader and every request takes one in place of a path.

    Args:
        name: The name that messages and reports show.
        content: The bytes.
        path: For a file that was read from disk, its place. A mission file finds its other files
            from there.

    Examples:
        >>> import jaxsee as see
        >>> upload = see.InputFile("runs.csv", b"LET,fluence,events\n10,1e7,37\n40,5e6,207\n")
        >>> see.read_runs(upload).events.tolist()
        [37.0, 207.0]
    """

    name: str
    content: bytes = dataclasses.field(repr=False)
    path: Path | None = dataclasses.field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.content, bytes):
            raise JaxseeError("an input file needs a name and bytes.", code="bad-type")

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Read a file from disk.

        Args:
            path: Its path.

        Returns:
            The file, with its ``path`` set.
        """
        with naming(path):
            return cls(str(path), _from_disk(path, MAX_FILE_BYTES), path=Path(path))

    def __str__(self) -> str:
        return self.name


Readable = PathLike | InputFile
# From a name as it is written, and the file that it is written in, to the file that it means.
Resolver = Callable[[str, InputFile], InputFile]


def as_input(source: Readable) -> InputFile:
    return source if isinstance(source, InputFile) else InputFile.read(source)


def base_name(source: Readable) -> str:
    return Path(source.name if isinstance(source, InputFile) else source).name


def from_folder(name: str, named_in: InputFile) -> InputFile:
    """Paths start from the folder of the file that names them."""
    if named_in.path is None:
        return from_uploads(())(name, named_in)
    return InputFile.read(named_in.path.parent / name.replace("\\", "/"))


def from_uploads(uploads: Sequence[InputFile]) -> Resolver:
    """A resolver that never opens a path. A browser drops folders, so the last name will do."""

    def resolve(name: str, named_in: InputFile) -> InputFile:
        # Windows paths understand both kinds of slash.
        wanted = PureWindowsPath(named_in.name).parent / name
        same_path = [one for one in uploads if PureWindowsPath(one.name) == wanted]
        same_name = [one for one in uploads if PureWindowsPath(one.name).name == wanted.name]
        found = same_path or same_name
        if len(found) == 1:
            return InputFile(found[0].name, found[0].content)
        if found:
            raise JaxseeError(
                f"{name}: several of the files given have this name.", code="conflict"
            )
        raise JaxseeError(f"{name}: it is not among ", Remedy("files"), ".", code="file-unreadable")

    return resolve


def _unzipped(data: bytes, limit: int) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            content = stream.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise JaxseeError(
            f"this is not a whole gzip file ({error}).", code="file-damaged"
        ) from None
    if len(content) > limit:
        raise _too_large(limit)
    return content


def read_bytes(source: Readable, limit: int = MAX_FILE_BYTES) -> bytes:
    data = source.content if isinstance(source, InputFile) else _from_disk(source, limit)
    if len(data) > limit:
        raise _too_large(limit)
    content = _unzipped(data, limit) if data.startswith(_GZIP) else data
    if not content.strip():
        raise JaxseeError("the file is empty.", code="file-damaged")
    for record in _records.get():
        name = source.name if isinstance(source, InputFile) else source
        record[Path(name)] = hashlib.sha256(data).hexdigest()
    return content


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


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[Note]]:
    """Text with plain line ends, and a note if its encoding is a guess."""
    name, sure = (encoding, True) if encoding else _guess_encoding(data)
    try:
        text = data.decode(name, "strict" if sure else "replace")
    except LookupError:
        raise JaxseeError(
            f"encoding {name!r} is not known; try cp1252, cp1251 or utf-8.", code="encoding"
        ) from None
    except ValueError:
        raise JaxseeError(
            f"the file is not valid {name}. Is it whole? ",
            Remedy("encoding"),
            " names another.",
            code="encoding",
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise JaxseeError("this is not a text file.", code="wrong-kind")
    guessed = assumption(
        "encoding-guessed",
        f"Not Unicode, so read as {name}; ",
        Remedy("encoding"),
        " names another code page.",
    )
    return re.sub(r"\r{1,2}\n|\r", "\n", text), [] if sure else [guessed]


def read_text(source: Readable, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(source, limit))[0]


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
            raise JaxseeError(f"{target}: two outputs have this name.", code="conflict")
        seen.add(real)
        try:
            if not Path(real).parent.is_dir():
                raise JaxseeError(f"{target}: its folder does not exist.", code="output-unwritable")
            if target.exists() and not target.is_file():
                raise JaxseeError(
                    f"{target}: this is not a regular file; name a file to write.",
                    code="output-unwritable",
                )
            if target.exists() and any(target.samefile(source) for source in sources):
                raise JaxseeError(
                    f"{target}: this is an input, and is never overwritten.", code="output-is-input"
                )
        except OSError as error:
            raise JaxseeError(
                f"{target}: cannot write it: {error.strerror}.", code="output-unwritable"
            ) from None


def write_files(
    contents: Mapping[PathLike, bytes] | Mapping[str, bytes], inputs: Iterable[PathLike] = ()
) -> None:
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
        raise JaxseeError(
            f"{target}: cannot write it: {error.strerror}.", code="output-unwritable"
        ) from None
    finally:
        for draft in drafts:
            with contextlib.suppress(OSError):
                draft.unlink()

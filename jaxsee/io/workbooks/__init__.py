"""Workbooks in XLSX, XLS and ODS, recognised by their content."""

import io
import zipfile
from collections.abc import Iterator

from jaxsee.errors import JaxseeError
from jaxsee.io.workbooks import ods, xlsx
from jaxsee.io.workbooks.sheet import Sheet, check_cells

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES = 500 << 20


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def _sheets(data: bytes) -> Iterator[Sheet]:
    if data.startswith(_OLD_EXCEL):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise JaxseeError(
                "this workbook is encrypted; save it with no password.", code="unsupported"
            )
        from jaxsee.io.workbooks import xls

        yield from xls.read(data)
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise JaxseeError(
                f"the workbook unpacks to over {_MAX_UNPACKED_BYTES >> 20} MB.", code="too-large"
            )
        yield from (ods if "content.xml" in archive.namelist() else xlsx).read(archive)


def read_sheets(data: bytes) -> list[Sheet]:
    sheets, cells = [], 0
    try:
        for sheet in _sheets(data):
            sheets.append(sheet)
            cells += sheet.size
            check_cells(cells)
    except JaxseeError:
        raise
    # A damaged file fails in zipfile, zlib, the XML parser or xlrd, each in its own way.
    except Exception as error:
        raise JaxseeError(
            f"this is not a whole XLSX, XLS or ODS workbook ({str(error)[:80]}).",
            code="file-damaged",
        ) from None
    return sheets

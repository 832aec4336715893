"""Any supported file, recognised by its content rather than its name."""

import hashlib
from pathlib import Path

from catchindex.errors import DataError
from catchindex.read import limits
from catchindex.read.delimited import read_delimited
from catchindex.read.frames import read_parquet, read_sas
from catchindex.read.request import Request
from catchindex.read.sheet import Sheet
from catchindex.read.workbook import read_workbook
from catchindex.study.file import why_no_file

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAS = bytes(12) + b"\xc2\xea\x81\x60"


def read_file(path: Path, name: str, request: Request) -> list[Sheet]:
    """The table in a file, or one for each sheet asked for. Messages call the file `name`."""
    if not path.is_file():
        raise DataError(f"{name} {why_no_file(path)}")
    try:
        limits.refuse_past(limits.MAX_BYTES, path.stat().st_size, "bytes", name)
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"{name} cannot be opened ({error.strerror}). Close it in other programs.") from None
    if content.startswith(_WORKBOOKS):
        sheets = read_workbook(content, name, request)
    elif content.startswith(b"PAR1") and b"\0" in content[:4096]:
        sheets = [read_parquet(content, name)]
    elif content.startswith(_SAS):
        sheets = [read_sas(content, name, request.encoding)]
    elif content.startswith(b"\x1f\x8b"):
        raise DataError(f"{name} is compressed. Unpack it first.")
    else:
        sheets = [read_delimited(content, name, request)]
    checksum = hashlib.sha256(content).hexdigest()
    for sheet in sheets:
        sheet.sha256 = checksum
    return sheets

"""Workbooks: xlsx, xls and the other kinds that calamine reads."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from catchindex.errors import DataError, suggest
from catchindex.read import limits
from catchindex.read.cells import Cells, fold, heading
from catchindex.read.header import TOP_ROWS, find_header, names_found
from catchindex.read.request import Request
from catchindex.read.sheet import Sheet


def read_workbook(content: bytes, name: str, request: Request) -> list[Sheet]:
    """The sheets that the study names, or the only one that holds its columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _refuse_oversize(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if request.sheets:
            titles = [_title(book.sheet_names, choice, name, request) for choice in request.sheets]
            return [_read(book.get_sheet_by_name(title), name, request) for title in titles]
        return [_only_sheet(book, name, request)]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise DataError(
            f"{name} cannot be read as a workbook ({error}). "
            "Unpack it if it is an archive, remove any password, or save it again as xlsx or CSV."
        ) from None


def _refuse_oversize(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        limits.refuse_past(limits.MAX_BYTES, sum(each.file_size for each in members), "bytes unzipped", name)
        for member in members:
            if not member.filename.startswith("xl/worksheets/"):
                continue
            with archive.open(member) as sheet:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
            if corner:
                columns = sum(26**at * (letter - 64) for at, letter in enumerate(reversed(corner[1])))
                limits.refuse_past(limits.MAX_SHEET_CELLS, columns * int(corner[2]), "cells in a sheet", name)


def _title(titles: list[str], choice: str | int, name: str, request: Request) -> str:
    for title in titles:
        if fold(title) == fold(choice):
            return title
    if isinstance(choice, int) and 1 <= choice <= len(titles):
        return titles[choice - 1]
    raise DataError(f'{name} has no sheet "{choice}" (data.{request.sheet_key}). {suggest(choice, titles)}')


def _only_sheet(book: Any, name: str, request: Request) -> Sheet:
    from python_calamine import SheetTypeEnum

    titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    filled = [sheet for sheet in map(book.get_sheet_by_name, titles) if sheet.height]
    if not filled:
        raise DataError(f"{name} is empty. Name a file that holds a table.")
    if len(filled) == 1:
        return _read(filled[0], name, request)
    tops = [sheet.to_python(nrows=TOP_ROWS) for sheet in filled]
    found = [max(names_found(row, request.needed) for row in top) for top in tops]
    if request.needed:
        fitting = [at for at, names in enumerate(found) if names == len(request.needed)]
    else:
        fitting = [at for at, sheet in enumerate(filled) if sheet.width > 1 and sheet.height > 1]
    if len(fitting) != 1:
        listed = ", ".join(f'"{sheet.name}"' for sheet in filled)
        likely = filled[(fitting or [int(np.argmax(found))])[0]].name
        how = f'{request.sheet_key} = "{likely}" in [data]' if request.needed else f'--sheet "{likely}"'
        raise DataError(f"{name} has several sheets ({listed}). Choose one, as with {how}.")
    chosen = _read(filled[fitting[0]], name, request)
    chosen.read_as += ", the only sheet with the columns needed"
    header = {fold(title) for title in chosen.header} - {""}
    for at, top in enumerate(tops):
        if at != fitting[0] and max(names_found(row, header) for row in top) > 0.7 * len(header):
            chosen.warnings.append(
                f'{name}: sheet "{filled[at].name}" was not read, though it has most of the same columns. '
                f"Set {request.sheet_key} in [data] to the sheet or the list of sheets that you mean."
            )
    return chosen


def _read(sheet: Any, name: str, request: Request) -> Sheet:
    rows = sheet.to_python(skip_empty_area=False)
    if len(request.sheets) > 1:
        name = f"{name} [{sheet.name}]"
    at = find_header(rows[: max(TOP_ROWS, request.header_row or 0)], request.wanted, request.header_row, name)
    body = rows[at + 1 :]
    return Sheet(
        name,
        [heading(cell) for cell in rows[at]],
        np.arange(len(body)) + at + 2,
        lambda column: Cells.of_objects(row[column] for row in body),
        f'sheet "{sheet.name}" of a workbook, with the header in row {at + 1}',
        point_is_usual=False,
    ).trim()

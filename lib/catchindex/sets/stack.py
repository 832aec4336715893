"""The files of one table, stacked by column name, and messages that point into them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from catchindex.arrays import Integers, Mask
from catchindex.errors import DataError, StudyError, suggest
from catchindex.read.cells import Cells
from catchindex.read.sheet import Sheet
from catchindex.sets.column import Column
from catchindex.sets.reading import Fault, Reading, Remarks
from catchindex.study.data import Data

_SHOWN = 5


@dataclass(frozen=True)
class Key:
    """A place in the study file. Keyword arguments have no `file`, and go by their own names."""

    file: str | None
    path: tuple[str, ...] = ()

    def __truediv__(self, step: str) -> "Key":
        return Key(self.file, (*self.path, step))

    def __str__(self) -> str:
        if self.file:
            return f"{self.file}: {'.'.join(self.path)}"
        return ".".join(self.path[{"data": 1, "series": 2}.get("".join(self.path[:1]), 0) :])

    def error(self, message: str) -> StudyError:
        """The error for a wrong value here."""
        return StudyError(f"{self}: {message}")


class Stack:
    """A table as its files hold it."""

    def __init__(self, sheets: list[Sheet], data: Data) -> None:
        self.sheets, self.data = sheets, data
        self.file_of: Integers = np.repeat(np.arange(len(sheets)), [len(sheet.rows) for sheet in sheets])
        self.row_of: Integers = np.concatenate([sheet.rows for sheet in sheets])
        self.header = list(dict.fromkeys(title for sheet in sheets for title in sheet.header if title))
        self._columns: dict[tuple[int | None, ...], Column] = {}

    def __len__(self) -> int:
        return len(self.row_of)

    def has(self, name: str) -> bool:
        """Whether any of the files has this column."""
        return any(sheet.find(name) is not None for sheet in self.sheets)

    def distinct_titles(self) -> list[str]:
        """The names that no file gives to two columns."""
        doubled = set()
        for sheet in self.sheets:
            folded = pd.Index([title.casefold() for title in sheet.header])
            doubled |= set(folded[folded.duplicated()])
        return [title for title in self.header if title.casefold() not in doubled]

    def column(self, name: str, key: Key, also: Iterable[str] = (), remarks: Remarks | None = None) -> Column:
        """The column that `key` names. With `remarks`, a file that lacks it gives blanks and a warning."""
        found = tuple(sheet.find(name) for sheet in self.sheets)
        for sheet in (sheet for sheet, at in zip(self.sheets, found, strict=True) if at is None):
            nearest = suggest(name, [*filter(None, sheet.header), *also])
            if remarks is None or not self.has(name):
                raise key.error(f'{sheet.name} has no column "{name}". {nearest}')
            remarks.warnings.append(
                f'{sheet.name} has no column "{name}", so it is missing in all its rows. '
                "If the column has another name there, rename it."
            )
        if found not in self._columns:
            parts = [
                (sheet, Cells.blanks(len(sheet.rows)) if at is None else sheet.cells(at))
                for sheet, at in zip(self.sheets, found, strict=True)
            ]
            title = next(sheet.header[at] for sheet, at in zip(self.sheets, found, strict=True) if at is not None)
            self._columns[found] = Column(title, parts, self.data)
        return self._columns[found]

    def codes(self, name: str) -> Integers:
        """For each row a number that is equal where this column's text is."""
        parts = [
            Cells.blanks(len(sheet.rows)) if (at := sheet.find(name)) is None else sheet.cells(at)
            for sheet in self.sheets
        ]
        column = Column(name, list(zip(self.sheets, parts, strict=True)), self.data)
        if len(parts) == 1:
            return column.codes
        return np.asarray(column.text.dictionary_encode().indices.to_numpy()[column.codes])

    def places(self, rows: Mask | slice = slice(None)) -> pd.DataFrame:
        """The file and row number of these rows."""
        files = pd.array([sheet.name for sheet in self.sheets], dtype="str").take(self.file_of[rows])
        return pd.DataFrame({"file": files, "row": self.row_of[rows]})

    def point_at(self, rows: Mask | Integers, columns: list[str], problem: str, remedy: str) -> str:
        """A message with the file, the columns, the first rows with their values, and the remedy."""
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        first = self.sheets[self.file_of[positions[0]]]
        shown = []
        for position in positions[:_SHOWN].tolist():
            sheet = self.sheets[self.file_of[position]]
            cells = [self._cell(name, position) for name in columns]
            values = ", ".join(f'"{cell[:40]}"' if cell else "blank" for cell in cells)
            place = f"{self.row_of[position]}{'' if sheet is first else f' of {sheet.name}'}"
            shown.append(f"{place} ({values})" if columns else place)
        more = f" and {len(positions) - _SHOWN:,} more" if len(positions) > _SHOWN else ""
        named = ", ".join(f'"{name}"' for name in columns)
        where = f", column{'s' * (len(columns) > 1)} {named}" if columns else ""
        listed = f"row{'s' * (len(positions) > 1)} {', '.join(shown)}{more}"
        return f"{first.name}{where}, {listed}: {problem}. {remedy}"

    def _cell(self, name: str, position: int) -> str:
        sheet = self.sheets[self.file_of[position]]
        within = position - int(np.searchsorted(self.file_of, self.file_of[position]))
        return "" if (at := sheet.find(name)) is None else sheet.cells(at).at(within)

    def describe(self, found: Iterable[Fault], used: Mask) -> list[str]:
        """A message for each fault that a used row has."""
        return [
            self.point_at(fault.rows & used, [fault.column, *fault.beside], fault.problem, fault.remedy)
            for fault in found
            if (fault.rows & used).any()
        ]

    def refuse(self, found: Iterable[Fault], used: Mask) -> None:
        """Stop at the first fault that a used row has."""
        for message in self.describe(found, used):
            raise DataError(message)

    def accept(self, reading: Reading, used: Mask, remarks: Remarks) -> None:
        """Check a reading on the rows that are used, and pass on what it has to say."""
        self.refuse(reading.faults, used)
        remarks.notes += reading.notes
        remarks.warnings += self.describe(reading.doubts, used)

"""The files that a study names, and what the report says about them."""

from pathlib import Path

import numpy as np

from catchindex.read.cells import fold
from catchindex.read.files import read_file
from catchindex.read.request import Request
from catchindex.read.sheet import Sheet
from catchindex.sets.keys import Grouping
from catchindex.sets.reading import Remarks
from catchindex.sets.repeats import repeated_rows, repeated_sets
from catchindex.sets.stack import Key, Stack
from catchindex.study.file import StudyFile, why_no_file


def read_inputs(study: StudyFile, path: Path) -> tuple[list[Sheet], list[Sheet], tuple[Path, ...]]:
    """The tables of sets, those of catches, and the paths of their files."""
    tables: dict[str, list[Sheet]] = {"sets": [], "catches": []}
    paths = []
    if not study.data.sets:
        raise Key(path.name, ("data", "sets")).error('name the file of sets, such as sets = "sets.csv".')
    for role, sheets in tables.items():
        key = Key(path.name, ("data", role))
        for name in getattr(study.data, role):
            file = _locate(path.parent, name, key)
            paths.append(file)
            for sheet in read_file(file, name, _request(study, role)):
                for earlier in sheets:
                    if (earlier.sha256, earlier.read_as) == (sheet.sha256, sheet.read_as):
                        raise key.error(f"{sheet.name} is the same as {earlier.name}: keep one.")
                sheets.append(sheet)
    return tables["sets"], tables["catches"], tuple(dict.fromkeys(paths))


def _locate(folder: Path, name: str, key: Key) -> Path:
    # A study file written on Windows should work elsewhere.
    files = [folder / name, folder / name.replace("\\", "/")]
    try:
        return next(file.resolve() for file in files if file.is_file())
    except (StopIteration, OSError):
        raise key.error(f'"{name}" {why_no_file(files[-1])}') from None


def _request(study: StudyFile, role: str) -> Request:
    data = study.data
    of_catch = [name for name in (data.species, data.count) if name]
    wanted = [*data.keep, *data.drop, *(factor.column for factor in study.factors.values())]
    for series in study.series.values():
        wanted += [series.catch or data.year, *series.variables(), *(series.effort or [])]
    if role == "catches":
        needed, sheets, header_row = data.key + of_catch, data.catches_sheet, data.catches_header_row
    else:
        needed = [data.year, *data.key, *data.effort]
        if not data.catches:
            needed += of_catch + [series.catch for series in study.series.values() if series.catch]
        sheets, header_row = data.sheet, data.header_row
    return Request(
        needed=frozenset(map(fold, needed)),
        wanted=frozenset(map(fold, needed + wanted)),
        sheets=tuple(sheets or ()),
        sheet_key="catches_sheet" if role == "catches" else "sheet",
        header_row=header_row,
        encoding=data.encoding,
        separator=data.separator,
        pad_short_rows=data.short_rows == "pad",
    )


def remarks_on(sets: Stack, catches: Stack | None, grouping: Grouping) -> Remarks:
    """How the tables were read and joined, whatever the series."""
    remarks, data = Remarks(), sets.data
    for sheet in sets.sheets + (catches.sheets if catches else []):
        remarks.notes.append(f"{sheet.name} ({len(sheet.rows):,} rows) was read as {sheet.read_as}.")
        remarks.warnings += sheet.warnings
        for reason in dict.fromkeys(reason for _, reason in sheet.set_aside):
            rows = [str(row) for row, why in sheet.set_aside if why == reason]
            listed = ", ".join(rows[:5]) + (f" and {len(rows) - 5:,} more" if len(rows) > 5 else "")
            remarks.warnings.append(
                f"{sheet.name}, row{'s' * (len(rows) > 1)} {listed}: set aside as {reason}. "
                "Delete such rows to silence this; if one is a set, complete it or move it up."
            )
    if data.missing:
        remarks.notes.append(f"These codes were taken as missing: {_codes(data.missing)}.")
    if grouping.merges:
        remarks.notes.append(
            f"Rows that share a key ({', '.join(data.key)}) were merged: {len(sets):,} rows are "
            f"{grouping.size:,} sets, each with its catch summed and its effort counted once."
        )
    if catches is not None:
        remarks.notes.append(f"Catches were joined to sets on {', '.join(data.key)}; a set with none is empty.")
    remarks.warnings += _repeats(sets, catches, grouping)
    return remarks


def _codes(missing: list[str | bool | int | float] | dict[str, list[str | bool | int | float]]) -> str:
    if isinstance(missing, dict):
        return "; ".join(f'{_codes(codes)} in "{name}"' for name, codes in missing.items())
    return ", ".join(map(str, missing))


def _repeats(sets: Stack, catches: Stack | None, grouping: Grouping) -> list[str]:
    data, found = sets.data, []
    same, delete = "the same as an earlier row in every column", "Delete any that was entered twice."
    # Without counts, equal rows are simply several animals.
    counted = data.species is None or data.count is not None
    if not data.key:
        if len(rows := repeated_sets(sets)):
            found.append(sets.point_at(rows, [], same, f"Each was used as a set. {delete}"))
    elif catches is not None and grouping.of_catch is not None:
        if grouping.merges:
            rows = np.delete(np.arange(len(sets)), np.unique(grouping.of_row, return_index=True)[1])
            remedy = "They were merged, with effort counted once. If they are different sets, add to key."
            found.append(sets.point_at(rows, data.key, "the key of an earlier row", remedy))
        if counted and len(rows := repeated_rows(catches, grouping.of_catch + 1)):
            found.append(catches.point_at(rows, data.key, same, f"Their catch was added. {delete}"))
    elif counted and len(rows := repeated_rows(sets, grouping.of_row)):
        found.append(sets.point_at(rows, data.key, same, f"Their catch was added. {delete}"))
    if catches is None and len(sets.sheets) > 1 and grouping.merges:
        first_file, split = grouping.collapse(sets.file_of.astype(float))
        if split.any():
            later = sets.file_of > first_file[grouping.of_row]
            remedy = "Their catch was added to that set. If the files overlap, delete these rows."
            found.append(sets.point_at(later, data.key, "the key of a set in an earlier file", remedy))
    return found

"""A first study file, written from the columns of a data file."""

import os
import re
from pathlib import Path

import numpy as np

from catchindex.draft.guess import Guess, guess_columns, usable_columns
from catchindex.errors import StudyError
from catchindex.read.files import read_file
from catchindex.read.request import Request
from catchindex.sets.column import Column
from catchindex.sets.stack import Stack
from catchindex.study.data import Data
from catchindex.study.text import toml_key, toml_value

_LISTED_COLUMNS = 60


def write_study(data_file: Path, out: Path, sheet: str | int | None = None) -> Path:
    """Write a commented study file for `data_file` at `out`, or in it if it is a folder. Never overwrites."""
    out = out / "study.toml" if out.is_dir() else out
    if out.exists():
        raise StudyError(f"{out} exists already, and was left as it is. Choose another name, or move it.")
    if isinstance(sheet, str) and sheet.isdecimal():
        sheet = int(sheet)
    request = Request(sheets=() if sheet is None else (sheet,))
    stack = Stack(read_file(data_file, data_file.name, request), Data(year=""))
    guess = guess_columns(stack)
    columns = usable_columns(stack)
    lines = [
        "# Each line marked GUESS was guessed from the columns' names and values: check it.",
        "# Then run `catchindex check` on this file, and `catchindex run`.",
        f"title = {toml_value(data_file.stem)}",
        "",
        *_data(guess, _relative(data_file, out.parent), sheet),
        *_series(guess),
        *_examples(),
        *_inventory(columns, len(stack)),
    ]
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("x", encoding="utf-8", errors="replace") as file:
            file.write("\n".join(lines) + "\n")
    except OSError as error:
        raise StudyError(f"{out} cannot be written ({error.strerror}). Choose another place.") from None
    return out


def _relative(file: Path, folder: Path) -> str:
    """The path from the folder to the file, or the full path if they have no folder in common."""
    file, folder = file.resolve(), folder.resolve()
    related = file.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(file, folder) if related else file).as_posix()


def _guessed(key: str, value: object, comment: str) -> str:
    return f"{key} = {toml_value(value)}  # GUESS: {comment}"


def _data(guess: Guess, file: str, sheet: str | int | None) -> list[str]:
    lines = ["[data]", f"sets = {toml_value(file)}  # relative to this file; a list stacks several"]
    if sheet is not None:
        lines.append(f"sheet = {toml_value(sheet)}")
    lines.append(_guessed("year", guess.year, "a column of years or of dates"))
    if guess.open_date_order:
        lines.append('# date_order = "dmy"  # NEEDED: these dates read two ways. Give "dmy", "mdy" or "ymd"')
    if guess.effort:
        lines.append(_guessed("effort", guess.effort, "columns to multiply"))
    else:
        lines.append("effort = []  # GUESS: none found, so every set counts the same. List columns to multiply")
    lines.append("# effort_per = [100]  # numbers or columns to divide effort by")
    if guess.species:
        lines.append(_guessed("key", guess.key, "rows that share these columns are one set"))
        lines.append(_guessed("species", guess.species, "empty sets must have a row too, or they are not counted"))
        if guess.count:
            lines.append(_guessed("count", guess.count, "without count, each row is one animal"))
        else:
            lines.append('# count = "Number"  # GUESS: none found, so each row is one animal')
    elif not guess.catches:
        lines += [
            "# If the catches are in a second table, complete these lines, and give species in the series.",
            '# catches = "catches.csv"',
            '# key = ["Set"]  # the columns, in both tables, that identify a set',
            '# species = "Species"',
            '# count = "Number"  # without count, each row is one animal',
        ]
    dropped = dict.fromkeys(guess.blank_keys, '[""]') | dict.fromkeys(guess.zero_effort, "{ max = 0 }")
    if dropped:
        entries = ", ".join(f"{toml_key(name)} = {choice}" for name, choice in dropped.items())
        lines.append(f"drop = {{ {entries} }}  # GUESS: rows with no effort or no key are not sets")
    return [*lines, ""]


def _series(guess: Guess) -> list[str]:
    lines: list[str] = []
    names: set[str] = set()
    for caught in guess.species_names or guess.catches or [""]:
        name = re.sub(r"[\W_]+", "_", caught.lower()).strip("_")[:40] or "index"
        name = name if name not in names else f"{name}_{len(names) + 1}"
        names.add(name)
        lines.append(f"[series.{toml_key(name)}]")
        if guess.species:
            lines.append(_guessed("species", [caught], "one of the commonest; several names are added up"))
        elif not caught:
            lines.append('# catch = "Catch"  # NEEDED: no column looks like a catch. Name one, or give species')
        else:
            lines.append(_guessed("catch", caught, "the column of catch, with 0 for an empty set"))
        lines += [
            _guessed("model", "delta-lognormal", 'or "delta-poisson", "delta-gamma", "log-constant"'),
            _guessed("factors", guess.factors, "candidates with levels"),
            _guessed("covariates", guess.covariates, "candidates that are amounts"),
            "# keep = { year = { min = 2000 } }  # use only some sets",
            "",
        ]
    return lines


def _examples() -> list[str]:
    return [
        "# To build a factor, adapt this and add its name to a series' factors.",
        "# [factors.season]",
        '# column = "Date"',
        '# take = "month"',
        "# levels = { Winter = [12, 1, 2], Spring = [3, 4, 5], Summer = [6, 7, 8], Fall = [9, 10, 11] }",
        "",
    ]


def _inventory(columns: dict[str, Column], rows: int) -> list[str]:
    lines = [f"# The file has {rows:,} rows and these columns:"]
    for name, column in list(columns.items())[:_LISTED_COLUMNS]:
        numbers = column.distinct_numbers
        if column.numeric_share() == 1 and not np.isnan(numbers).all():
            held = f"numbers from {np.nanmin(numbers):.10g} to {np.nanmax(numbers):.10g}"
        else:
            values = column.text.filter(~column.absent)
            examples = ", ".join(toml_value(each[:30]) for each in values[:3].to_pylist())
            held = f"{len(values):,} values, such as {examples}"
        blanks = int(column.absent[column.codes].sum())
        lines.append(f"#   {toml_value(name)}: {held}{f'; missing in {blanks:,}' if blanks else ''}")
    if len(columns) > _LISTED_COLUMNS:
        lines.append(f"#   and {len(columns) - _LISTED_COLUMNS:,} more")
    return lines

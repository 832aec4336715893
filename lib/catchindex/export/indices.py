"""Finished indices gathered from output folders, results and tables, and checked for use together."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catchindex.diagnostics.analysis import Analysis
from catchindex.errors import DataError, StudyError, first_few, suggest
from catchindex.export.compare import read_runs
from catchindex.export.tables import SIMULATED
from catchindex.read.files import read_file
from catchindex.read.frames import read_frame
from catchindex.read.request import Request
from catchindex.read.sheet import Sheet
from catchindex.sets.column import Column
from catchindex.study.data import Data

_NUMBERS = ("year", "index", "cv")
_NO_CV = 1e-6  # A CV of 0, as rounding leaves it.
_REQUEST = Request(needed=frozenset(_NUMBERS), wanted=frozenset({*_NUMBERS, "series", "data", "note"}))


@dataclass(frozen=True)
class Found:
    """One series as its source has it."""

    name: str
    source: str
    table: pd.DataFrame  # index and cv by year
    simulated: bool
    status: str = "estimated"
    checksums: frozenset[str] = frozenset()  # of the survey's files of sets


@dataclass
class Gathered:
    """The series that can be combined, with what the user should know."""

    series: list[Found] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)


def _from_sheet(sheet: Sheet, default_name: str) -> Iterator[Found]:
    def column(name: str) -> Column | None:
        at = sheet.find(name)
        return None if at is None else Column(name, [(sheet, sheet.cells(at))], Data(year="year"))

    def text(name: str) -> pd.Series:
        found = column(name)
        return pd.Series(np.array(found.text.to_pylist())[found.codes] if found else [""] * len(sheet.rows))

    def refuse(rows: Any, problem: str, remedy: str = "Correct the table.") -> None:
        if rows.any():
            raise DataError(f"{sheet.name}, row {first_few(sheet.rows[np.asarray(rows)])}: {problem}. {remedy}")

    table = pd.DataFrame()
    for name in _NUMBERS:
        if not (found := column(name)):
            raise DataError(
                f'{sheet.name} has no column "{name}". It needs series, year, index and cv, '
                f"and has {first_few(sheet.header, 12)}."
            )
        for fault in found.numbers.faults:
            refuse(fault.rows, f'"{name}" holds {fault.problem}', "Write a plain number, or leave the cell blank.")
        table[name] = found.numbers.values
    refuse(~table["year"].isin(range(1000, 3000)), "the year is not a whole number of four digits")
    table["series"] = default_name
    if names := column("series"):
        refuse(names.labels.blank(), "the series has no name")
        table["series"] = np.array(names.labels.levels)[names.labels.values.astype(int)]
    refuse(table.duplicated(["series", "year"], keep=False), "a series has the same year twice", "Keep one row.")
    table = table.assign(simulated=text("data") == SIMULATED, withheld=text("note").str.startswith("withheld"))
    for name, rows in table.astype({"year": int}).set_index("year").groupby("series", sort=False):
        status = "withheld" if rows["withheld"].any() else "estimated"
        yield Found(str(name), sheet.name, rows, bool(rows["simulated"].any()), status)


def _from_path(path: Path) -> Iterator[Found]:
    if path.name == "index.csv" and path.is_file() and path.with_name("model.json").is_file():
        path = path.parent
    if path.is_dir():
        place = path.resolve().parent if (path / "model.json").is_file() else path.resolve()
        for name, (record, table) in read_runs(path).items():
            checksums = frozenset(source["sha256"] for source in record["inputs"] if source["role"] == "sets")
            yield Found(name, place.name, table, record["simulated"], record["status"], checksums)
    else:
        for sheet in read_file(path, path.name, _REQUEST):
            yield from _from_sheet(sheet, path.stem)


def _find(source: Any, files: list[Path]) -> Iterator[Found]:
    if isinstance(source, str | Path):
        files.append(Path(source))
        yield from _from_path(Path(source))
    elif isinstance(source, Analysis):
        files += source.survey.inputs
        checksums = frozenset(each.sha256 for each in source.estimate.sets.ledger.sources if each.role == "sets")
        table = source.index.set_index("year")
        yield Found(source.name, source.study.title, table, source.simulated, source.status, checksums)
    elif hasattr(source, "columns"):
        yield from _from_sheet(read_frame(source, "data frame"), "index")
    elif isinstance(source, Mapping):
        for name, each in source.items():
            found = list(_find(each, files))
            yield from (replace(one, source=str(name), name=one.name if found[1:] else str(name)) for one in found)
    elif isinstance(source, Iterable):
        for each in source:
            yield from _find(each, files)
    else:
        raise StudyError(f"combine takes output folders, files, results or data frames, not {type(source).__name__}.")


def _named_apart(found: list[Found]) -> list[Found]:
    """Two surveys often give their series one name."""
    names = Counter(one.name for one in found)
    found = [
        replace(one, name=f"{one.name} ({one.source})") if names[one.name] > 1 and one.source != one.name else one
        for one in found
    ]
    names = Counter(one.name for one in found)
    return [replace(one, name=f"{one.name} {at}") if names[one.name] > 1 else one for at, one in enumerate(found, 1)]


def _usable_years(one: Found, warnings: list[str]) -> pd.DataFrame:
    table = one.table[["index", "cv"]].sort_index()
    if len(years := table.index[(table["index"] <= 0) | (table["cv"] < 0)]):
        raise DataError(
            f'{one.source}: "{one.name}" has an index of 0 or less, or a negative CV, in {first_few(years)}. '
            "The model works on logarithms. Correct those years, or leave them blank to do without them."
        )
    lacking = {"index": table["index"].isna(), "CV above 0": table["index"].notna() & ~(table["cv"] > _NO_CV)}
    for what, where in lacking.items():
        if where.any():
            warnings.append(f"{one.name} is left out of {first_few(table.index[where])}, where it has no {what}.")
    if not one.checksums and (typical := table["cv"].median()) > 3:
        raise DataError(
            f'{one.source}: the CVs of "{one.name}" are about {typical:.3g}, like percentages. '
            "Give proportions, such as 0.25 for 25%, or leave that series out."
        )
    return table[table["index"].notna() & (table["cv"] > _NO_CV)]


def _check_together(series: list[Found], warnings: list[str]) -> None:
    if len(series) < 2:
        have = f"Only {series[0].name} has" if series else "None has"
        raise DataError(" ".join([f"Combining takes two series or more. {have} an index to use.", *warnings]))
    for at, one in enumerate(series):
        for other in series[:at]:
            ratio = (one.table / other.table).to_numpy()
            if np.allclose(ratio, [ratio[0, 0], 1], rtol=1e-9, atol=0):
                raise DataError(f"{other.name} and {one.name} are the same numbers, and would count twice. Give one.")
    for checksums, count in Counter(one.checksums for one in series if one.checksums).items():
        if count > 1:
            warnings.append(
                f"{first_few(one.name for one in series if one.checksums == checksums)} come from the same files. "
                "The model takes them for independent indices of one stock: if they are not, choose among the series."
            )
    years, apart = set(series[0].table.index), series[1:]
    while linked := [one for one in apart if years & set(one.table.index)]:
        apart = [one for one in apart if not years & set(one.table.index)]
        years.update(*(one.table.index for one in linked))
    if apart:
        raise DataError(
            f"No year links {first_few(one.name for one in apart)} to {series[0].name}, so nothing tells how their "
            "periods compare. Add a series that overlaps both, or combine each period by itself."
        )


def gather(sources: Iterable[Any], names: list[str] | None) -> Gathered:
    """The series of these sources, or those of them that are named, in the years that have an index and a CV."""
    gathered = Gathered()
    found = list(_find(sources, gathered.files))
    known = {one.name: None for one in [*found, *_named_apart(found)]}
    for name in names or []:
        if name not in known:
            raise StudyError(f'There is no series "{name}" to combine. {suggest(name, known)}')
    for given, one in zip(found, _named_apart(found), strict=True):
        if names and given.name not in names and one.name not in names:
            continue
        if one.status != "estimated":
            gathered.warnings.append(f'{one.name} is left out: its status is "{one.status}".')
        elif len(table := _usable_years(one, gathered.warnings)) < 2:
            gathered.warnings.append(f"{one.name} is left out: a trend needs two years with an index and a CV.")
        else:
            gathered.series.append(replace(one, table=table))
    # So that the order of sources and rows changes no draw.
    gathered.series.sort(key=lambda one: one.name)
    _check_together(gathered.series, gathered.warnings)
    return gathered

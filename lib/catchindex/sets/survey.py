"""A study's tables, read once, and the sets that each series takes from them."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from catchindex.arrays import Floats, Mask
from catchindex.errors import DataError, suggest
from catchindex.read.frames import read_frame
from catchindex.read.sheet import Sheet
from catchindex.sets.catch import Catch
from catchindex.sets.effort import effort_of, unit_of
from catchindex.sets.filters import conditions
from catchindex.sets.inputs import read_inputs, remarks_on
from catchindex.sets.keys import group_rows
from catchindex.sets.reading import Remarks
from catchindex.sets.stack import Key, Stack
from catchindex.sets.table import Ledger, Sets, Source
from catchindex.sets.tally import Tally
from catchindex.sets.variables import Variables
from catchindex.study.file import StudyFile
from catchindex.study.series import Role, Series


class Survey:
    """The tables of sets and catches. Build it with `from_files` or `from_frames`."""

    def __init__(
        self,
        study: StudyFile,
        root: Key,
        sets: list[Sheet],
        catches: list[Sheet],
        paths: tuple[Path, ...] = (),
        study_path: Path | None = None,
    ) -> None:
        self.study, self._root = study, root
        # What an output must never overwrite.
        self.inputs = [study_path, *paths] if study_path else []
        data = study.data
        self._sets = Variables(Stack(sets, data), study, root)
        self._catches = Variables(Stack(catches, data), study, root) if catches else None
        self._second = self._catches.stack if self._catches else None
        self._check_columns()
        self._grouping = group_rows(self._sets.stack, self._second, data.key, root / "data" / "key")
        self.sources = tuple(
            Source(sheet.name, role, len(sheet.rows), sheet.sha256, sheet.read_as)
            for role, sheets in (("sets", sets), ("catches", catches))
            for sheet in sheets
        )

    @classmethod
    def from_files(cls, study: StudyFile, path: Path) -> "Survey":
        """Read the files that the study file at `path` names."""
        sets, catches, paths = read_inputs(study, path)
        return cls(study, Key(path.name), sets, catches, paths, path)

    @classmethod
    def from_frames(cls, study: StudyFile, sets: pd.DataFrame, catches: pd.DataFrame | None = None) -> "Survey":
        """Take the tables from data frames, which are left as they are."""
        if catches is not None and not study.data.key:
            raise Key(None, ("key",)).error("give the columns, in both tables, that identify a set.")
        second = [] if catches is None else [read_frame(catches, "catches")]
        return cls(study, Key(None), [read_frame(sets, "sets")], second)

    def sets(self, series: Series, name: str) -> Sets:
        """The sets of one series, which need not be one of the study's."""
        key, data = self._root / "series" / name, self.study.data
        tally = Tally(self._sets.stack, self._grouping)
        self._filter(series, key, tally)
        year = self._year(tally)
        effort = effort_of(series, key, tally)
        catch = self._catch(series, key, tally, year)
        variables = {
            variable: self._variable(variable, role, key / _listed_under(series, variable), tally)
            for variable, role in series.variables().items()
        }
        used = np.flatnonzero(tally.used)
        if not len(used):
            reasons = "; ".join(f"{len(sets):,} because {why}" for why, sets in tally.excluded.items())
            raise DataError(f"{key}: every set was excluded ({reasons}). Loosen the filters or fill in the data.")
        columns = {variable: _as_column(*found, tally.used) for variable, found in variables.items()}
        return Sets(
            year=year[used].astype(np.int64),
            catch=catch[used],
            effort=effort[used],
            variables=pd.DataFrame(columns, index=pd.RangeIndex(len(used))),
            number=used,
            ledger=self._ledger(tally),
            unit=unit_of(series, data),
        )

    def _check_columns(self) -> None:
        """Names that no series may happen to use are mistakes all the same."""
        data, key = self.study.data, self._root / "data"
        self._sets.year_column()
        stacks = [self._sets.stack] if self._second is None else [self._sets.stack, self._second]
        for setting, name in (("species", data.species), ("count", data.count)):
            if name is not None:
                stacks[-1].column(name, key / setting)
        named = [(self._root / "factors" / name / "column", each.column) for name, each in self.study.factors.items()]
        named += [(key / "missing", str(name)) for name in data.missing if isinstance(data.missing, dict)]
        for place, column in named:
            if not any(stack.has(column) for stack in stacks):
                titles = [title for stack in stacks for title in stack.header]
                raise place.error(f'{stacks[0].sheets[0].name} has no column "{column}". {suggest(column, titles)}')

    def _filter(self, series: Series, key: Key, tally: Tally) -> None:
        found = []
        for table, place in ((self.study.data, self._root / "data"), (series, key)):
            for setting, entries in (("drop", table.drop), ("keep", table.keep)):
                for name in entries:
                    self._refuse_catch_column(name, place / setting, f"To filter catch, use {setting}_catch.")
                found += conditions(self._sets, entries, place / setting, tally.remarks)
        tally.filter(found)

    def _refuse_catch_column(self, name: str, key: Key, remedy: str) -> None:
        if self._second is None or self._sets.is_year(name):
            return
        declared = self._sets.factor_named(name)
        column = self.study.factors[declared].column if declared else name
        if self._second.has(column) and not self._sets.stack.has(column):
            raise key.error(f'"{column}" is a column of the catches, so empty sets have no value of it. {remedy}')

    def _year(self, tally: Tally) -> Floats:
        column = self._sets.year_column()
        year = tally.value(column.years, column.name)
        if (blank := tally.rows(np.isnan(year))).any():
            remedy = "Those sets were excluded; give every row its year to use them."
            tally.remarks.warnings.append(tally.stack.point_at(blank, [column.name], "no year", remedy))
        tally.exclude(np.isnan(year), "no year")
        return year

    def _catch(self, series: Series, key: Key, tally: Tally, year: Floats) -> Floats:
        in_sets = series.catch is not None and self._sets.stack.has(series.catch)
        if self._catches is None or self._grouping.of_catch is None:
            return Catch(series, key, self._sets, self._grouping.of_row, tally).total()
        if in_sets and self._catches.stack.has(series.catch or ""):
            raise (key / "catch").error(f'both tables have a column "{series.catch}". Rename one of them.')
        if in_sets:
            return Catch(series, key, self._sets, self._grouping.of_row, tally).total()
        set_of = self._grouping.of_catch
        catch = Catch(series, key, self._catches, set_of, tally).total()
        uncovered = np.setdiff1d(year[tally.used], year[set_of[set_of >= 0]])
        if len(uncovered):
            tally.remarks.warnings.append(
                f"{self._catches.stack.sheets[0].name} has no row of any species for "
                f"{', '.join(f'{each:.0f}' for each in uncovered)}, so every set then counts as empty. "
                f"If they were not recorded, add drop = {{ year = {uncovered.astype(int).tolist()} }}."
            )
        return catch

    def _variable(self, name: str, role: Role, key: Key, tally: Tally) -> tuple[Floats, tuple[str, ...] | None]:
        self._refuse_catch_column(name, key, "Add it to the table of sets.")
        reading, column = self._sets.term(name, role, key, tally.remarks)
        return tally.value(reading, column), reading.levels

    @cached_property
    def _origin(self) -> pd.DataFrame:
        return self._sets.stack.places().assign(set=self._grouping.of_row)

    @cached_property
    def _remarks(self) -> Remarks:
        return remarks_on(self._sets.stack, self._second, self._grouping)

    def _ledger(self, tally: Tally) -> Ledger:
        sheets = self._sets.stack.sheets + (self._second.sheets if self._second else [])
        aside = [(sheet.name, row, reason) for sheet in sheets for row, reason in sheet.set_aside]
        uncounted = pd.DataFrame(aside, columns=["file", "row", "reason"])
        uncounted = uncounted.astype({"file": "str", "row": np.int64, "reason": "str"})
        return Ledger(
            sources=self.sources,
            origin=self._origin,
            excluded_sets=tuple(tally.excluded.items()),
            uncounted=pd.concat([uncounted, *tally.uncounted], ignore_index=True),
            notes=tuple(dict.fromkeys(self._remarks.notes + tally.remarks.notes)),
            warnings=tuple(dict.fromkeys(self._remarks.warnings + tally.remarks.warnings)),
        )


def _listed_under(series: Series, variable: str) -> str:
    """The key of the series that brings in a variable."""
    if variable in series.factors or variable in series.covariates:
        return "factors" if variable in series.factors else "covariates"
    for part in series.parts:
        for setting, terms in (("terms", series.frozen_terms(part)), ("random", series.frozen_random(part))):
            if any(variable in term for term in terms or []):
                return f"{part}.{setting}"
    return "bootstrap.cluster"


def _as_column(values: Floats, levels: tuple[str, ...] | None, used: Mask) -> Floats | pd.Categorical:
    """A covariate's numbers, or a factor with the levels that the sets in use have."""
    values = values[used]
    if levels is None:
        return values
    codes = np.where(np.isnan(values), -1, values).astype(np.intp)
    present = np.bincount(codes + 1, minlength=len(levels) + 1)[1:] > 0
    renumbered = np.append(np.cumsum(present) - 1, -1)[codes]
    kept = pd.Index([level for level, there in zip(levels, present, strict=True) if there], dtype="str")
    return pd.Categorical.from_codes(renumbered, kept)

"""One column across stacked files, read as numbers, labels, years, months, dates or times."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catchindex.arrays import Floats, Integers, Mask
from catchindex.read import dates
from catchindex.read.cells import Cells, among, fold
from catchindex.read.clock import read_durations, read_times
from catchindex.read.numbers import Numbers, is_blank, is_not_available, read_numbers
from catchindex.read.sheet import Sheet
from catchindex.sets.labels import (
    as_compared,
    comparable,
    lookalikes,
    merged_spellings,
    natural_order,
    plain_spelling,
)
from catchindex.sets.reading import AMBIGUOUS_DATE, Carried, Fault, Reading, faults
from catchindex.study.data import Data
from catchindex.study.text import toml_key, toml_value

COMPUTED = "a formula"
_MISSING_CODES = (-99999, -9999, -999.9, -999, -99.9, -99, -9, 99, 999, 9999, 99999)


class Column:
    """Work is done on the distinct values of each file, and `codes` spreads it over the rows."""

    def __init__(self, name: str, parts: list[tuple[Sheet, Cells]], data: Data, carried: Carried | None = None) -> None:
        self.name, self.parts, self.data, self.carried = name, parts, data, carried or Carried()
        self._starts = np.cumsum([0] + [len(cells.text) for _, cells in parts]).tolist()
        shifted = [cells.codes + start for (_, cells), start in zip(parts, self._starts, strict=False)]
        self.codes: Integers = np.concatenate(shifted)
        self.text = pa.concat_arrays([cells.text for _, cells in parts])

    def take(self, rows: Integers, more: Carried) -> "Column":
        """This column in another table, each of whose rows has the value of one of these; -1 gives a blank."""
        carried = Carried(
            tuple(fault.take(rows) for fault in self.carried.faults) + more.faults,
            self.carried.notes + more.notes,
            tuple(doubt.take(rows) for doubt in self.carried.doubts) + more.doubts,
        )
        column = Column(self.name, [*self.parts, (self.parts[0][0], Cells.blanks(1))], self.data, carried)
        column.codes = np.append(self.codes, len(self.text))[rows]
        return column

    def as_key(self) -> "Column":
        """Without the codes that mean no value in every column: station -9 still tells sets apart."""
        if isinstance(self.data.missing, dict) or not self.data.missing:
            return self
        column = Column(self.name, self.parts, self.data.model_copy(update={"missing": []}), self.carried)
        column.codes = self.codes
        return column

    @cached_property
    def _parsed(self) -> list[Numbers]:
        decimal = self.data.decimal
        return [read_numbers(cells, decimal, sheet.point_is_usual, sheet.decimal) for sheet, cells in self.parts]

    @cached_property
    def _written(self) -> Floats:
        return np.concatenate([parsed.values for parsed in self._parsed])

    @cached_property
    def spelling(self) -> pa.Array:
        """Each distinct value, with numbers in their shortest form."""
        return plain_spelling(self.text, self._written)

    @cached_property
    def _blank(self) -> Mask:
        codes = self.data.missing
        if isinstance(codes, dict):
            codes = [code for name, each in codes.items() if fold(name) == fold(self.name) for code in each]
        blank = is_blank(self.text)
        return blank | among(comparable(self.spelling), as_compared(codes)) if codes else blank

    @cached_property
    def absent(self) -> Mask:
        """The distinct values that are missing where a number, date or time is expected."""
        return self._blank | is_not_available(self.text)

    @cached_property
    def distinct_numbers(self) -> Floats:
        """Each distinct value's number, or NaN."""
        return np.where(self.absent, np.nan, self._written)

    @cached_property
    def _ambiguous(self) -> Mask:
        return np.concatenate([parsed.ambiguous for parsed in self._parsed]) & ~self.absent

    def numeric_share(self) -> float:
        """The share of the rows with a value in which it is a number."""
        numeric = ~np.isnan(self.distinct_numbers) | self._ambiguous
        rows = np.bincount(self.codes, minlength=len(self.text))
        return float(rows[numeric].sum() / rows[~self.absent].sum()) if rows[~self.absent].any() else 1.0

    def _fault(self, values: Mask, problem: str, remedy: str) -> tuple[Fault, ...]:
        return faults(values[self.codes], self.name, problem, remedy) if values.any() else ()

    def _unreadable(self, values: Mask, problem: str, remedy: str = "") -> tuple[Fault, ...]:
        if not values.any():
            return ()
        code = toml_value(str(self.text[int(np.argmax(values))])[:80])
        return self._fault(
            values,
            problem,
            f"{remedy}Correct the cells, or add a code that means no value to [data]: "
            f"missing = {{ {toml_key(self.name)} = [{code}] }}.",
        )

    def _two_ways(self) -> tuple[Fault, ...]:
        return self._fault(
            self._ambiguous,
            "a number whose mark may separate decimals or thousands",
            'Set decimal = "." or decimal = "," in [data].',
        )

    @cached_property
    def numbers(self) -> Reading:
        """The column as numbers; TRUE is 1 and FALSE is 0."""
        values = self.distinct_numbers.copy()
        if (np.isnan(values) & ~self.absent).any():
            for word, number in (("false", 0), ("true", 1)):
                values[among(pc.ascii_lower(self.text), [word]) & ~self.absent] = number
        text = np.isnan(values) & ~self.absent & ~self._ambiguous
        found = self._two_ways() + self._unreadable(text, "text where a number is needed")
        found += self._unreadable(np.isinf(values), "an infinite value")
        values[np.isinf(values)] = np.nan
        notes = tuple(
            f'{sheet.name}: "{self.name}" was read with a decimal comma.'
            for (sheet, _), parsed in zip(self.parts, self._parsed, strict=True)
            if parsed.decimal == ","
        )
        return self.carried.onto(Reading(values[self.codes], found, notes, doubts=self._likely_codes(values)))

    @cached_property
    def amounts(self) -> Reading:
        """The column as numbers, or as hours if it holds only durations or times such as 1:30."""
        if not self.numbers.faults or np.isfinite(self.distinct_numbers).any():
            return self.numbers
        hours = np.where(self.absent, np.nan, read_durations(self.text))
        if np.isnan(hours).all():
            return self.numbers
        at = int(np.argmax(hours % 1 > 0)) if (hours % 1 > 0).any() else int(np.nanargmax(hours))
        note = f'"{self.name}" was read in hours, so that {self.text[at]} is {hours[at]:.4g}.'
        unread = self._unreadable(np.isnan(hours) & ~self.absent, "a value that is not hours and minutes such as 1:30")
        return self.carried.onto(Reading(hours[self.codes], unread, (note,)))

    def _likely_codes(self, values: Floats) -> tuple[Fault, ...]:
        coded = np.isin(values, _MISSING_CODES)
        others = values[~coded & ~np.isnan(values)]
        if not coded.any() or not len(others) or self.parts[0][0].read_as == COMPUTED:
            return ()
        far = (values < 0) & (others.min() > (-5 if len(others) > 2 else 0))
        far |= (np.abs(values) > 5 * np.abs(others).max()) & (len(others) > 2)
        return self._unreadable(coded & far, "a value far from all others, like a code for no value")

    @cached_property
    def unlabelled(self) -> Mask:
        """The distinct values that are missing where a label is expected."""
        if self.data.na == "missing" or (self.absent | ~np.isnan(self._written)).all():
            return self.absent
        return self._blank

    @cached_property
    def labels(self) -> Reading:
        """The column as levels in natural order, each under its commonest spelling."""
        rows = np.bincount(self.codes, minlength=len(self.text)).tolist()
        compared, spelling = comparable(self.spelling).to_pylist(), self.spelling.to_pylist()
        present = np.flatnonzero(~self.unlabelled).tolist()
        spellings: dict[str, dict[str, int]] = {}
        for at in present:
            counts = spellings.setdefault(compared[at], {})
            counts[spelling[at]] = counts.get(spelling[at], 0) + rows[at]
        order = sorted(spellings, key=lambda label: (natural_order(label), label))
        levels = tuple(max(sorted(spellings[label]), key=spellings[label].__getitem__) for label in order)
        position = {label: at for at, label in enumerate(order)}
        values = np.full(len(self.text), np.nan)
        values[present] = [position[compared[at]] for at in present]
        notes = self._na_note() + merged_spellings(self.name, self.text, values, levels)
        doubts = self._fault(
            self.twin_decimals(),
            "labels that are the same number, and so were taken as one level",
            "If they differ, put a letter in them.",
        )
        for rare, usual in lookalikes(levels, np.bincount(values[present].astype(int), np.take(rows, present))):
            problem = f'a label that differs from "{levels[usual]}" only in punctuation, and was kept apart'
            doubts += self._fault(values == rare, problem, "If they are the same, spell them alike.")
        return self.carried.onto(Reading(values[self.codes], (), tuple(notes), levels, doubts))

    def twin_decimals(self) -> Mask:
        """The distinct values such as 1.1 and 1.10: one fraction spelt two ways in one file."""
        twins = np.zeros(len(self.text), dtype=bool)
        for start, end in zip(self._starts, self._starts[1:], strict=False):
            numbers = self.distinct_numbers[start:end]
            at = start + np.flatnonzero(np.isfinite(numbers) & (numbers != np.round(numbers)))
            pairs = set(zip(self.distinct_numbers[at].tolist(), self.text.take(at).to_pylist(), strict=True))
            fractions, spellings = np.unique([number for number, _ in pairs], return_counts=True)
            twins[at] = np.isin(self.distinct_numbers[at], fractions[spellings > 1])
        return twins

    def _na_note(self) -> list[str]:
        found = self.absent & ~self._blank
        if not found.any():
            return []
        word, rows = self.text[int(np.argmax(found))], int(found[self.codes].sum())
        start = f'"{word}" in column "{self.name}" ({rows:,} of the rows) was taken as'
        if self.unlabelled[found].all():
            return [f"{start} missing."]
        return [f'{start} a level. If it means missing, set na = "missing" in [data].']

    @cached_property
    def _dates(self) -> list[dates.Dates]:
        data, found = self.data, []
        for (sheet, cells), start in zip(self.parts, self._starts, strict=False):
            part = slice(start, start + len(cells.text))
            text = pc.if_else(pa.array(self.absent[part]), "", cells.text)
            origin = data.date_origin or sheet.date_origin
            numbers = np.where(self._is_year[part] | self._is_month[part], np.nan, self.distinct_numbers[part])
            found.append(dates.read_dates(text, numbers, data.date_order, origin, data.century_start))
        return found

    def _mostly(self, values: Mask) -> Mask:
        """These distinct values, in the files where most rows hold one of them."""
        rows = np.bincount(self.codes, minlength=len(self.text)) * ~self.absent
        found = np.zeros_like(values)
        for start, end in zip(self._starts, self._starts[1:], strict=False):
            found[start:end] = 2 * rows[start:end][values[start:end]].sum() >= rows[start:end].sum()
        return found

    @cached_property
    def _is_year(self) -> Mask:
        """All values of the files that hold years here: a stray 40020 among them is no Excel date."""
        numbers = self.distinct_numbers
        return self._mostly(((numbers >= dates.FIRST_YEAR) & (numbers <= dates.LAST_YEAR)) | (numbers < 100))

    @cached_property
    def _is_month(self) -> Mask:
        return self._mostly(self.distinct_numbers <= 12)

    def _from_dates(self, part: Callable[[Floats], Floats], known: Floats, what: str) -> Reading:
        """A part of each date, where `known` is NaN. An ambiguous date matters only if that part differs."""
        values, doubtful, notes = known, np.zeros(len(known), dtype=bool), []
        if (np.isnan(known) & ~self.absent).any():
            taken = [np.array([part(days) for days in found.readings]) for found in self._dates]
            doubtful = np.concatenate([np.fmin.reduce(each) < np.fmax.reduce(each) for each in taken])
            dated = np.concatenate([each.min(axis=0) for each in taken])
            values = np.where(np.isnan(known) & ~doubtful, dated, known)
            for (sheet, _), found in zip(self.parts, self._dates, strict=True):
                notes += [f'{sheet.name}: in "{self.name}", {note}.' for note in found.notes]
        unread = self._fault(
            doubtful,
            AMBIGUOUS_DATE,
            'Set date_order = "dmy", "mdy" or "ymd" in [data].',
        )
        unread += self._unreadable(
            np.isnan(values) & ~self.absent & ~doubtful & ~self._ambiguous,
            f"a value that is not {what}",
            "Dates must share one order of day and month (date_order in [data]); "
            'day numbers need date_origin = "excel" or "sas", and two-digit years century_start = 1950. ',
        )
        swapped = self._fault(
            np.concatenate([dates.half_converted(cells.text) for _, cells in self.parts]),
            "dates with days up to 12 among later days left as text, so day and month may be swapped",
            "A spreadsheet does this on import: check them against the original.",
        )
        return self.carried.onto(Reading(values[self.codes], self._two_ways() + unread, tuple(notes), doubts=swapped))

    @cached_property
    def days(self) -> Reading:
        """The column as dates, in days since 1970."""
        return self._from_dates(lambda days: days, np.full(len(self.text), np.nan), "a date")

    @cached_property
    def years(self) -> Reading:
        """The years in a column of years or of dates. A year such as 2010/11 is the one in which it begins."""
        numbers, start = self.distinct_numbers, self.data.century_start
        whole = self._is_year & (numbers == np.round(numbers))
        short = whole & (numbers >= 0) & (numbers < 100)
        known = np.where(whole & (numbers >= dates.FIRST_YEAR) & (numbers <= dates.LAST_YEAR), numbers, np.nan)
        doubts: tuple[Fault, ...] = ()
        if start is not None:
            known[short] = start + (numbers[short] - start) % 100
        elif short.any() and self._is_year.all() and np.isnan(known).all() and np.ptp(numbers[short]) < 50:
            known[short] = numbers[short]
            doubts = self._fault(
                short,
                "a year below 100, which was taken as it is",
                "Set century_start = 1950 in [data] for calendar years, or century_start = 0 to keep them.",
            )
        first = self.data.year_starts
        undated = self._fault(
            ~np.isnan(known) & (first > 1),
            "a year with no month, to which year_starts cannot apply",
            "Name a column of dates as year; or remove year_starts, and if these are calendar years build the "
            f'fishing year in [columns], as "where(Month >= {first}, Year, Year - 1)".',
        )
        known = np.fmin(known, self._split_years)
        reading = self._from_dates(lambda days: dates.year_of(days, first), known, "a year or a date")
        return replace(reading, faults=reading.faults + undated, doubts=self.carried.doubts + doubts)

    @cached_property
    def _split_years(self) -> Floats:
        if not (np.isnan(self.distinct_numbers) & ~self.absent).any():
            return np.full(len(self.text), np.nan)
        return np.where(self.absent, np.nan, dates.split_years(self.text, self.data.century_start))

    def year_labels(self, years: Integers) -> dict[int, str]:
        """How those of these years are written that are no calendar years."""
        split = np.flatnonzero(~np.isnan(self._split_years))
        if not len(split) and self.data.year_starts == 1:
            return {}
        typed = {int(self._split_years[at]): str(self.text[at]) for at in split[::-1].tolist()}
        if self.data.year_starts > 1:
            typed = {year: f"{year}/{(year + 1) % 100:02}" for year in np.unique(years).tolist()} | typed
        return {year: typed[year] for year in np.unique(years).tolist() if year in typed}

    @cached_property
    def months(self) -> Reading:
        """The months in a column of dates, or of months by number or name."""
        known = np.where(np.isin(self.distinct_numbers, range(1, 13)), self.distinct_numbers, np.nan)
        names = pc.index_in(pc.utf8_rtrim(pc.ascii_lower(self.text), "."), pa.array(list(dates.MONTHS)))
        named = pa.array(list(dates.MONTHS.values()), pa.float64()).take(names).to_numpy(zero_copy_only=False)
        return self._from_dates(dates.month_of, np.fmin(known, named), "a date or a month")

    @cached_property
    def times(self) -> Reading:
        """The column as clock times, in seconds since midnight."""
        text = pc.if_else(pa.array(self.absent), "", self.text)
        values = np.concatenate(
            [
                read_times(text[start:end], self.distinct_numbers[start:end], self.data.time_decimals)
                for start, end in zip(self._starts, self._starts[1:], strict=False)
            ]
        )
        problem = "a value that is not a clock time such as 18:30, 1830 or 6:30 PM"
        unread = np.isnan(values) & ~self.absent
        remedy = 'If 18.30 means 18:30, set time_decimals = "minutes" in [data]; if 18.5 does, "hours". '
        remedy *= bool((self.distinct_numbers[unread] <= 24).any())
        return self.carried.onto(Reading(values[self.codes], self._unreadable(unread, problem, remedy)))

"""The columns of an unfamiliar table, and how they depend on each other."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from catchindex.arrays import Floats, Integers, Mask
from catchindex.draft import names
from catchindex.errors import DataError
from catchindex.sets.column import Column
from catchindex.sets.labels import comparable
from catchindex.sets.stack import Key, Stack

_CODES = (-9, -99, -999, -9999, -99999, -99.9, -999.9)


class Field:
    """A column, with codes such as -9 taken as blanks."""

    def __init__(self, name: str, column: Column) -> None:
        self.name, self.column, self.words = name, column, names.words(name)
        self.numeric = column.numeric_share() > 0.9
        numbers = column.distinct_numbers
        coded = np.isin(numbers, _CODES)
        # Among other negative numbers, as in longitudes, -9 is a value.
        self._coded = coded & self.numeric & (not (numbers[~coded] < -5).any())
        self.missing_codes: list[float] = np.unique(numbers[self._coded]).tolist()

    def says(self, *patterns: str) -> bool:
        return names.says(self.words, *patterns)

    @cached_property
    def codes(self) -> Integers:
        """For each row, a number that is equal where the values are; -1 for a blank."""
        column = self.column
        if column.numeric_share() == 1 and not np.isnan(column.distinct_numbers[~column.absent]).any():
            distinct = pd.factorize(column.distinct_numbers)[0]
        else:
            distinct = comparable(column.text).dictionary_encode().indices.to_numpy()
        return np.where(column.unlabelled | self._coded, -1, distinct)[column.codes].astype(np.int64)

    @cached_property
    def filled(self) -> Mask:
        return self.codes >= 0

    @cached_property
    def levels(self) -> int:
        return int(np.count_nonzero(np.bincount(self.codes[self.filled])))

    @cached_property
    def values(self) -> Floats:
        """Each row's number, or its hours in a column such as 1:30."""
        return np.where(self._coded[self.column.codes], np.nan, self.column.amounts.values)

    @cached_property
    def is_amount(self) -> bool:
        return self.numeric and bool((self.values < 0).mean() < 0.1 and (self.values > 0).any())

    @property
    def is_whole(self) -> bool:
        return self.numeric and not (self.values % 1 > 0).any()

    @property
    def numbers_the_rows(self) -> bool:
        return self.levels == self.filled.sum()

    def varies_in(self, groups: Integers) -> float:
        """Of the groups that have several rows, the share whose rows disagree. A blank agrees with anything."""
        groups, codes = groups[self.filled], self.codes[self.filled]
        rows = np.bincount(groups)
        one = np.zeros(len(rows), dtype=np.int64)
        one[groups] = codes
        return int((np.bincount(groups[one[groups] != codes]) > 0).sum()) / max(1, int((rows > 1).sum()))

    def follows(self, other: "Field") -> bool:
        """Whether the other column's value settles this one's."""
        return not self.varies_in(other.codes + 1)


def usable_columns(stack: Stack) -> dict[str, Column]:
    """The columns that a study can name and that hold something."""
    columns = {}
    for name in stack.header:
        try:
            column = stack.column(name, Key(None))
        except DataError:
            continue
        if not column.absent.all():
            columns[name] = column
    return columns


def fields_of(stack: Stack) -> list[Field]:
    """The same, without those that hold only a code for no value."""
    fields = [Field(name, column) for name, column in usable_columns(stack).items()]
    return [each for each in fields if each.levels]


def groups_by(fields: Iterable[Field], rows: int) -> Integers:
    """For each row, a number from 0 that is equal where all these columns are."""
    groups = np.zeros(rows, dtype=np.int64)
    for each in fields:
        groups = pd.factorize(groups * (each.codes.max() + 2) + each.codes + 1)[0]
    return groups


def count_of(groups: Integers) -> int:
    return int(groups.max()) + 1


def fewest(key: list[Field], spare: Iterable[Field]) -> list[Field]:
    """A key without those of `spare`, tried in order, that tell no further rows apart."""
    rows = len(key[0].codes)
    size = count_of(groups_by(key, rows))
    for each in spare:
        rest = [other for other in key if other is not each]
        if rest and count_of(groups_by(rest, rows)) == size:
            key = rest
    return key


def names_of(fields: Iterable[Field]) -> list[str]:
    return [each.name for each in fields]

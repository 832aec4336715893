"""Rows that were probably entered twice."""

import numpy as np
import pandas as pd

from catchindex.arrays import Integers
from catchindex.sets.stack import Stack

# Fewer rows than this can differ in every value of a column by chance.
_ENOUGH_ROWS = 20


def repeated_rows(stack: Stack, groups: Integers) -> Integers:
    """The rows that equal an earlier row of their group in every column."""
    rows = np.arange(len(stack))
    for name in _comparable_columns(stack):
        shared = np.bincount(groups)[groups] > 1
        rows, groups = rows[shared], groups[shared]
        if not len(rows):
            return rows
        codes = stack.codes(name)[rows]
        groups = pd.factorize(groups.astype(np.int64) * (int(codes.max()) + 1) + codes)[0]
    return rows[pd.Index(groups).duplicated()]


def repeated_sets(stack: Stack) -> Integers:
    """The same without a key. Sets can be alike by chance, unless a column nearly identifies them."""
    none = np.arange(0)
    if len(stack) < _ENOUGH_ROWS:
        return none
    for name in _comparable_columns(stack):
        codes = stack.codes(name)
        distinct = int(codes.max()) + 1
        if distinct >= 0.4 * len(stack):
            repeats = repeated_rows(stack, codes)
            if not len(repeats) or distinct >= 0.9 * (len(stack) - len(repeats)):
                return repeats
    return none


def _comparable_columns(stack: Stack) -> list[str]:
    doubled = set()
    for sheet in stack.sheets:
        folded = pd.Index([title.casefold() for title in sheet.header])
        doubled |= set(folded[folded.duplicated()])
    return [title for title in stack.header if title.casefold() not in doubled]

"""Levels whose sets are all empty or all positive, and so have no finite coefficient."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catchindex.arrays import Mask
from catchindex.errors import first_few
from catchindex.fit.cells import Cells, combine
from catchindex.fit.design import Term, label


@dataclass(frozen=True)
class PureLevel:
    """A level of a term whose remaining sets all had one outcome."""

    term: Term
    level: tuple[Any, ...]
    positive: bool
    sets: int
    at_once: bool  # False where it became pure only after others were removed

    def __str__(self) -> str:
        return f"{label(self.term)} {':'.join(map(str, self.level))}"


def listed(levels: Sequence[PureLevel]) -> str:
    """Such as "year 1982, 1984; Area Bay"."""
    by_term: dict[Term, list[str]] = {}
    for each in levels:
        by_term.setdefault(each.term, []).append(":".join(map(str, each.level)))
    return "; ".join(f"{label(term)} {first_few(names)}" for term, names in by_term.items())


def set_aside(cells: Cells, terms: Sequence[Term]) -> tuple[Mask, list[PureLevel]]:
    """Remove pure levels until none is left. Give the cells kept and the levels removed.

    Each pass judges all terms on the same cells, so the order of the terms does not matter.
    """
    kept = np.ones(len(cells), dtype=bool)
    pure: list[PureLevel] = []
    factorial = [term for term in terms if all(cells.variables[name].is_factor for name in term)]
    if not cells.family.bounds:
        return kept, pure
    variables_of = {term: [cells.variables[name] for name in term] for term in factorial}
    keys = {t: each[0].codes if len(t) == 1 else combine(each, len(cells))[0] for t, each in variables_of.items()}
    while True:
        found, count = len(pure), cells.count * kept
        others = {bound: count * (cells.y != bound) for bound in cells.family.bounds}
        for term, key in keys.items():
            sets, variables = np.bincount(key, count), variables_of[term]
            for bound, other in others.items():
                is_pure = (sets > 0) & (np.bincount(key, other) == 0)
                if not is_pure.any():
                    continue
                kept &= ~is_pure[key]
                member = np.empty(len(sets), dtype=np.intp)
                member[key] = np.arange(len(key))
                pure += [
                    PureLevel(
                        term, tuple(v.levels[v.codes[cell]] for v in variables), bound > 0, round(size), not found
                    )
                    for cell, size in zip(member[is_pure], sets[is_pure], strict=True)
                ]
        if len(pure) == found:
            return kept, pure

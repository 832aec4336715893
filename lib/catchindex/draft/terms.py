"""What may affect the catch rate without being a change in abundance."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from catchindex.arrays import Integers, Mask
from catchindex.draft import names, roles
from catchindex.draft.choices import Guess
from catchindex.draft.fields import Field, count_of

_MOST_LEVELS, _MOST_CANDIDATES, _MOST_FACTORS, _MOST_SMOOTHS, _MOST_TRIPS = 20, 6, 3, 2, 1000
# The shares of sets that a candidate may lack, and that the terms of the abundance model may lack between them.
_PATCHY, _MOST_LOST = 0.1, 0.05
_FACTORS = [*names.AREAS, names.SEASONS, names.METHODS, names.PLACE]


class _Sets:
    """The sets' values of columns that are constant within them."""

    def __init__(self, set_of: Integers, year: Field) -> None:
        self.set_of, self.size = set_of, count_of(set_of)
        self.year = self._one(pd.factorize(year.column.years.values, use_na_sentinel=False)[0])
        self.years = count_of(self.year)

    def _one(self, codes: Integers) -> Integers:
        found = np.full(self.size, -1)
        found[self.set_of[codes >= 0]] = codes[codes >= 0]
        return found

    def codes(self, field: Field) -> Integers:
        return self._one(field.codes)

    def pairs(self, field: Field) -> tuple[Integers, Integers]:
        """Each year and level that occur together."""
        codes = self.codes(field)
        pairs = np.unique((pd.factorize(codes)[0] * self.years + self.year)[codes >= 0])
        return pairs % self.years, pd.factorize(pairs // self.years)[0]

    def restates_year(self, field: Field, as_factor: bool) -> bool:
        """Whether its effect cannot be told from the years': no chain of shared levels links them all."""
        year, level = self.pairs(field)
        if not as_factor or self.years == 1:
            return len(year) == len(np.unique(year)) > 1
        size = self.years + count_of(level)
        graph = coo_array((np.ones(len(year)), (year, self.years + level)), shape=(size, size))
        return len(np.unique(connected_components(graph, directed=False)[1][year])) > 1


def find_terms(guess: Guess, fields: list[Field], year: Field, set_of: Integers, caught: Mask | None) -> None:
    """Fill in the candidates of the papers' method, and the few terms that are sound enough to enter untested."""
    sets, left_out = _Sets(set_of, year), guess.abundance.left_out
    fields = [each for each in fields if each.levels > 1 and not roles.describes_animals(each)]
    fields = [each for each in fields if not roles.is_effort(each) and not each.varies_in(set_of)]
    factors: list[Field] = []
    covariates: list[Field] = []
    for each in fields:
        is_covariate = (
            each.numeric and each.says(names.SURROUNDINGS, "lat|latitude") and not each.says(*names.AREAS, "end")
        )
        if not is_covariate and not _is_factor(each, sets.size):
            continue
        codes = sets.codes(each)
        if not is_covariate and (any(_same(each, other) for other in factors) or _tells(codes, caught)):
            continue
        reading = each.column.numbers if is_covariate else each.column.labels
        if sets.restates_year(each, not is_covariate):
            left_out[each.name] = "changes only between years"
            if each.says(names.METHODS, *names.AREAS, names.SEASONS):
                guess.notes.append(f"{each.name} changes only between years, so any effect of it is in the index.")
        elif (codes < 0).mean() >= _PATCHY:
            left_out[each.name] = f"blank in {(codes < 0).mean():.0%} of sets"
        elif reading.faults or any((doubt.rows & each.filled).any() for doubt in reading.doubts):
            left_out[each.name] = "has values that look mistaken"
        else:
            (covariates if is_covariate else factors).append(each)
    guess.factors = [each.name for each in factors[:_MOST_CANDIDATES]]
    covariates.sort(key=lambda each: (_rank(each, names.CURVED), not each.says("bottom|bot|start")))
    guess.covariates = [each.name for each in covariates[:_MOST_CANDIDATES]]
    _abundance(guess, factors, covariates, sets)
    for each in fields:
        if each.says(names.TRIP) and not each.says(names.CALENDAR) and each.filled.all():
            in_one_year = len(sets.pairs(each)[0]) == each.levels
            if in_one_year and 3 * sets.years <= each.levels <= min(sets.size / 2, _MOST_TRIPS):
                guess.abundance.trip = guess.abundance.trip or each.name
            elif sets.years < len(sets.pairs(each)[0]) < sets.size:
                left_out[each.name] = "a random term, if each value is one trip"


def _is_factor(field: Field, sets: int) -> bool:
    if field.says(names.IDENTIFIER, names.VALIDITY, names.PART, "comments?|notes?|remarks?|flags?|record"):
        return False
    if field.says(names.CALENDAR) and not field.says(names.SEASONS, "day night"):
        return False
    if field.numeric and not (field.says(*_FACTORS) and field.is_whole and not field.says(names.CONDITIONS)):
        return False
    return field.levels <= min(_MOST_LEVELS * (3 if field.says(names.AREAS[0]) else 1), sets // 5)


def _rank(field: Field, patterns: list[str]) -> int:
    return next((at for at, pattern in enumerate(patterns) if field.says(pattern)), len(patterns))


def _same(one: Field, other: Field) -> bool:
    return one.levels == other.levels and one.follows(other) and other.follows(one)


def _tells(codes: Integers, caught: Mask | None) -> bool:
    """Whether a factor gives away which sets caught something, as a flag of presence does."""
    if caught is None or caught.all() or not caught.any():
        return False
    return not np.intersect1d(codes[caught], codes[~caught]).size


def _abundance(guess: Guess, factors: list[Field], covariates: list[Field], sets: _Sets) -> None:
    terms, lost = guess.abundance, np.zeros(sets.size, dtype=bool)
    chosen: list[Field] = []

    def enters(field: Field, doubt: str) -> bool:
        blank = sets.codes(field) < 0
        if not doubt and (lost | blank).mean() > _MOST_LOST:
            doubt = f"blank in {blank.mean():.0%} of sets"
        if doubt:
            terms.left_out[field.name] = doubt
        else:
            lost[blank] = True
        return not doubt

    for each in sorted(factors, key=lambda each: (_rank(each, _FACTORS), each.says("month"))):
        overlapping = [other.name for other in chosen if each.follows(other) or other.follows(each)]
        doubts = {
            "its name does not say what it is": not each.says(*_FACTORS),
            f"overlaps {', '.join(overlapping)}": bool(overlapping),
            "one factor too many for a first fit": len(terms.factors) == _MOST_FACTORS,
        }
        if enters(each, next((doubt for doubt, holds in doubts.items() if holds), "")):
            chosen.append(each)
            sampled = len(sets.pairs(each)[0]) / (sets.years * each.levels)
            if not terms.strata and each.says(*names.AREAS) and sampled > 0.7:
                terms.strata = each.name
            else:
                terms.factors.append(each.name)
    kinds: set[int] = set()
    for each in covariates:
        kind = _rank(each, names.CURVED)
        if each.says(names.POSITION):
            continue
        doubts = {
            "too few values for a curve": each.levels < 10 or sets.size < 50,
            "a further covariate": kind in kinds or kind == len(names.CURVED) or len(kinds) == _MOST_SMOOTHS,
        }
        if enters(each, next((doubt for doubt, holds in doubts.items() if holds), "")):
            kinds.add(kind)
            terms.smooths.append(each.name)

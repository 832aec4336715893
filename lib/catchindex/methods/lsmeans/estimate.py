"""From the sets of a series to its index: choose rows, select terms, fit the parts, combine them."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from catchindex.errors import NotEstimableError, first_few
from catchindex.fit.design import label, names_in
from catchindex.fit.separation import PureLevel
from catchindex.methods.lsmeans.all_positive import AllPositive, all_positive_levels
from catchindex.methods.lsmeans.index import IndexTable, nominal_table
from catchindex.methods.lsmeans.parts import Part, fit_part, rows_of
from catchindex.methods.lsmeans.selection import COLUMNS, ForwardSelection
from catchindex.sets.table import Sets
from catchindex.study.series import YEAR, PartName, PartSettings, Series, Term


@dataclass(repr=False, eq=False)
class Estimate:
    """Everything that was computed for one series."""

    series: Series
    sets: Sets  # those of the final fit
    index: pd.DataFrame = field(init=False)
    nominal: pd.DataFrame = field(init=False)
    selection: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS))
    selection_sets: int = 0
    lost_to_missing: int = 0  # sets that lack a value of a chosen term
    chosen: dict[PartName, list[Term]] = field(default_factory=dict)
    chosen_random: dict[PartName, list[Term]] = field(default_factory=dict)
    binomial: Part | None = None
    positive: Part | None = None
    set_aside: list[PureLevel] = field(default_factory=list)
    all_positive: AllPositive = field(default_factory=AllPositive)
    left_out: dict[str, str] = field(default_factory=dict)  # variable -> why
    reason: str = ""  # why there is no index
    warnings: list[str] = field(default_factory=list)

    @property
    def parts(self) -> list[Part]:
        """The parts that were fitted."""
        return [part for part in (self.binomial, self.positive) if part]

    @property
    def has_index(self) -> bool:
        return bool(self.index["index"].notna().any())

    def frozen(self, **changes: Any) -> Series:
        """The series with its chosen terms frozen, and any other changes."""
        parts = {
            part: PartSettings(
                terms=[label(term) for term in terms if term != YEAR],
                random=[label(term) for term in self.chosen_random[part]],
                weights=self.series.part(part).weights,
            )
            for part, terms in self.chosen.items()
        }
        return self.series.model_copy(update=parts | changes)


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def estimate(sets: Sets, series: Series) -> Estimate:
    """Run the whole method. A series that cannot be estimated keeps its nominal table and says why."""
    outcome = Estimate(series, sets)
    years = np.flatnonzero(np.bincount(sets.year))
    # The matrices are small: more threads only contend, and could change the last digit.
    with _threads().limit(limits=1, user_api="blas"):
        try:
            _fit_series(outcome)
        except NotEstimableError as error:
            outcome.reason = str(error)
        outcome.nominal = nominal_table(outcome.sets, years)
        emptied = np.setdiff1d(sets.year[sets.catch > 0], years[outcome.nominal["n_positive"] > 0])
        table = IndexTable(outcome.nominal, series, emptied)
        if outcome.positive is None or outcome.reason:
            outcome.index = table.without_index(outcome.reason or "nominal series only")
        elif series.model == "log-constant":
            outcome.index = table.log_constant(outcome.positive)
        else:
            weights = series.weights_of("binomial")
            outcome.all_positive = certain = all_positive_levels(
                outcome.sets, outcome.binomial, outcome.set_aside, weights
            )
            outcome.warnings += certain.warnings
            outcome.index = table.delta(outcome.binomial, outcome.set_aside, certain.share_kept, outcome.positive)
    if series.parts and not outcome.has_index:
        notes = outcome.index["note"]
        outcome.reason = outcome.reason or max(notes, key=len)
        outcome.warnings.append(f"No index: {outcome.reason}.")
    if len(emptied):
        outcome.warnings.append(
            f"Every positive set of {first_few(emptied)} lacks a value that the model needs, so there is no index "
            "then. Fill in the values, or drop that term."
        )
    if series.covariance == "legacy":
        outcome.warnings.append(
            'covariance = "legacy" makes the CVs depend on the unit of effort. Use it only to match old runs.'
        )
    return outcome


def _fit_series(outcome: Estimate) -> None:
    series = outcome.series
    if not series.parts:
        return
    if not (outcome.sets.catch > 0).any():
        raise NotEstimableError("no set has a positive catch")
    _screen(outcome)
    _choose_terms(outcome)
    needed = names_in([term for part in series.parts for term in outcome.chosen[part] + outcome.chosen_random[part]])
    complete = _complete(outcome.sets, needed)
    if not (complete.catch > 0).any():
        raise NotEstimableError(f"no positive set has a value for all of {first_few(needed[1:])}")
    outcome.lost_to_missing, outcome.sets = len(outcome.sets) - len(complete), complete
    for name in series.parts:
        try:
            part, pure = fit_part(complete, series, name, outcome.chosen[name], outcome.chosen_random[name])
        except NotEstimableError as error:
            raise NotEstimableError(f"in the {name} part, {error}") from None
        setattr(outcome, name, part)
        outcome.set_aside += pure
        if part and len(part.formulations):
            outcome.chosen_random[name] = [block.term for block in part.fit.random]


def _screen(outcome: Estimate) -> None:
    """Leave out the variables that would delete a year, or that look like an identifier."""
    series, sets = outcome.series, outcome.sets
    fixed = names_in([term for part in series.parts for term in series.frozen_terms(part) or []])
    random = names_in([term for part in series.parts for term in series.frozen_random(part) or []])
    selects = any(series.part(part).terms is None for part in series.parts)
    candidates = series.factors + series.covariates if selects else []
    sampled = np.bincount(sets.year)
    for name in dict.fromkeys(candidates + fixed + random):
        if name == "year":
            continue
        column = sets.variables[name]
        known = np.bincount(sets.year[column.notna().to_numpy()], minlength=len(sampled))
        levels = column.nunique() if column.dtype == "category" else 0
        if len(blank_years := np.flatnonzero((sampled > 0) & (known == 0))):
            outcome.left_out[name] = (
                f"it is missing throughout {first_few(blank_years)}, and would delete those years. "
                "To use it, keep only the years that have it"
            )
        elif levels > series.max_levels and (name in fixed or (name in candidates and name not in random)):
            why = (
                f"has {levels:,} levels, like an identifier. Make it a random term, list it under covariates "
                f"if it is a number, or raise max_levels from {series.max_levels}"
            )
            if name in fixed:
                raise NotEstimableError(f"{name} {why}")
            outcome.left_out[name] = f"it {why}"
    outcome.warnings += [f"{name} is left out: {why}." for name, why in outcome.left_out.items()]


def _choose_terms(outcome: Estimate) -> None:
    series = outcome.series

    def usable(terms: list[Term] | None) -> list[Term]:
        return [term for term in terms or [] if outcome.left_out.keys().isdisjoint(term)]

    outcome.chosen_random = {part: usable(series.frozen_random(part)) for part in series.parts}
    chosen = {part: usable(series.frozen_terms(part)) for part in series.parts}
    open_parts = [part for part in series.parts if series.part(part).terms is None]
    if open_parts:
        candidates = [name for name in series.factors + series.covariates if name not in outcome.left_out]
        sets = _complete(outcome.sets, candidates)
        if not (sets.catch > 0).any():
            raise NotEstimableError(
                f"no positive set has a value for all of {first_few(candidates)}. Drop the patchiest candidate"
            )
        tables = []
        for part in open_parts:
            # A grouping that is random in this part cannot also be fixed in it.
            free = [name for name in candidates if (name,) not in outcome.chosen_random[part]]
            selection = ForwardSelection(rows_of(sets, series, part, free)[0], free, series, part)
            chosen[part] = selection.terms
            tables.append(selection.table)
        outcome.selection = pd.concat(tables, ignore_index=True)
        outcome.selection_sets = len(sets)
    outcome.chosen = chosen


def _complete(sets: Sets, names: list[str]) -> Sets:
    for name in names:
        if name != "year":
            sets = sets.exclude(sets.variables[name].isna().to_numpy(), f"{name} is missing")
    return sets

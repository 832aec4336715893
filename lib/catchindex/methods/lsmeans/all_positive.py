"""Levels with no empty set. They are left out of the binomial fit, but still count in the index, with p = 1."""

from dataclasses import dataclass, field

import numpy as np

from catchindex.errors import first_few
from catchindex.fit.separation import PureLevel, listed
from catchindex.methods.lsmeans.parts import LsmeansPart
from catchindex.sets.table import Sets
from catchindex.study.series import YEAR, Weights


@dataclass(frozen=True)
class AllPositive:
    """`share_kept` is q: the weight of the fitted levels among those and `levels`, multiplied over the factors."""

    share_kept: float = 1.0
    levels: list[PureLevel] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def all_positive_levels(
    sets: Sets, binomial: LsmeansPart | None, pure: list[PureLevel], weights: Weights
) -> AllPositive:
    with_zeros = np.isin(sets.year, sets.year[sets.catch == 0])
    if not with_zeros.any():
        return AllPositive()
    q, counted, warnings = 1.0, [], []
    for term in dict.fromkeys(each.term for each in pure if each.positive and each.term != YEAR):
        column, certain = sets.variables[term[0]], []
        for each in (each for each in pure if each.positive and each.term == term):
            inside = (column == each.level[0]).to_numpy()
            if (inside & with_zeros).any():
                certain.append(each)
                continue
            # Its sets may owe their catch to the year alone, so they say nothing of other years.
            warnings.append(
                f"{each} is confounded with year {first_few(np.unique(sets.year[inside]))}, where every set was "
                "positive. It does not count in other years' proportion positive. Merge it with another level."
            )
        if not certain:
            continue
        weight = column.value_counts() if weights == "observed" else column.value_counts().clip(upper=1)
        own = [each.level[0] for each in certain]
        # With no fit left, the other levels that have any catch stand in for the fitted ones.
        others = column[(sets.catch > 0) & ~column.isin(own)].unique().tolist()
        kept = binomial.fit.rows.variables[term[0]].present().levels.tolist() if binomial else others
        # Never more than its share of the sets, so that one mistyped set cannot take a fifth of the index.
        shares = [each.loc[own] / each.loc[kept + own].sum() for each in (weight, column.value_counts())]
        q *= 1 - np.minimum(*shares).sum() if kept else 0
        counted += certain
    if counted and q > 0:
        warnings.append(
            f"No set is empty in {listed(counted)} ({sum(each.sets for each in counted):,} sets). That is taken as "
            f"certain catch for {1 - q:.1%} of the weight in every year, which flattens the trend and narrows the "
            "limits. If those sets are few, or the level is a typing slip, merge it with another."
        )
    return AllPositive(q, counted, warnings)

"""How far each term moves the index from the nominal series (Bentley et al. 2012)."""

import numpy as np
import pandas as pd

from catchindex.arrays import Floats
from catchindex.errors import StudyError, suggest
from catchindex.fit.cells import Variable
from catchindex.methods import Estimate
from catchindex.methods.base import Part

CLASSES = 8


def annual_influence(estimate: Estimate) -> pd.DataFrame:
    """part, term, year, influence. In the binomial part the influence is an odds ratio."""
    lines = []
    for part in estimate.parts:
        years, codes = np.unique(estimate.sets.year[part.positions], return_inverse=True)
        for term, share in part.contributions().items():
            annual = np.exp(np.bincount(codes, share) / np.bincount(codes) - share.mean())
            lines += [(part.name, term, *pair) for pair in zip(years, annual, strict=True)]
    return pd.DataFrame(lines, columns=["part", "term", "year", "influence"])


def overall_influence(estimate: Estimate) -> pd.DataFrame:
    """part, term, overall, trend."""
    lines = []
    for (part, term), annual in annual_influence(estimate).groupby(["part", "term"], sort=False):
        d = np.log(annual["influence"].to_numpy())
        slope = np.polyfit(np.arange(len(d)), d, 1)[0] if len(d) > 1 else np.nan
        lines.append((part, term, np.expm1(np.abs(d).mean()), np.expm1(slope)))
    return pd.DataFrame(lines, columns=["part", "term", "overall", "trend"])


def main_effects(estimate: Estimate, part: Part) -> dict[str, Floats]:
    """The contributions of the terms that are one variable."""
    return {term: share for term, share in part.contributions().items() if term in estimate.sets.variables}


def coefficient_distribution(estimate: Estimate, part: Part, term: str) -> pd.DataFrame:
    """level, coefficient, year, share: a main effect's multipliers, and where each year's sets fell.

    A covariate is cut into classes of about equal size. `level` is categorical, in plotting order.
    """
    main = main_effects(estimate, part)
    if term not in main:
        raise StudyError(f'The {part.name} part has no main effect "{term}". {suggest(term, main)}')
    share, year = main[term], estimate.sets.year[part.positions]
    variable = Variable.of(estimate.sets.variables[term]).take(part.positions).present()
    if variable.is_factor:
        level = pd.Categorical.from_codes(variable.codes, variable.levels)
    elif len(variable.levels) <= CLASSES:
        level = pd.Categorical(variable.values)
    else:
        level = pd.qcut(variable.values, CLASSES, duplicates="drop", precision=1)
        level = level.rename_categories([f"{c.left:.15g} to {c.right:.15g}" for c in level.categories])
    rows = pd.DataFrame({"level": level, "year": year, "share": share - share.mean()})
    coefficient = np.exp(rows.groupby("level", observed=True)["share"].mean()).rename("coefficient")
    spread = rows.groupby(["year", "level"], observed=True).size()
    spread = (spread / spread.groupby("year").transform("sum")).rename("share").reset_index()
    return spread.join(coefficient, on="level")[["level", "coefficient", "year", "share"]]

"""How far each term moves the index from the nominal series (Bentley et al. 2012)."""

import numpy as np
import pandas as pd

from catchindex.arrays import Floats
from catchindex.errors import StudyError, suggest
from catchindex.fit.design import Block, label
from catchindex.fit.model import Fit
from catchindex.methods.lsmeans.estimate import Estimate
from catchindex.methods.lsmeans.parts import Part

CLASSES = 8


def _contributions(fit: Fit) -> dict[str, tuple[Block, Floats]]:
    """Each term's share of each cell's linear predictor, but for the intercept and year."""
    fixed = zip(fit.design.blocks[2:], fit.design.contributions(fit.coefficients)[2:], strict=True)
    random = ((block, block.times(u)) for block, u in zip(fit.random, fit.effects, strict=True))
    return {label(block.term): (block, share) for block, share in [*fixed, *random]}


def annual_influence(estimate: Estimate) -> pd.DataFrame:
    """part, term, year, influence. In the binomial part the influence is an odds ratio."""
    lines = []
    for part in estimate.parts:
        count, years = part.fit.cells.count, part.fit.cells.variables["year"].present()
        for term, (_, share) in _contributions(part.fit).items():
            yearly = np.bincount(years.codes, count * share) / np.bincount(years.codes, count)
            annual = np.exp(yearly - np.average(share, weights=count))
            lines += [(part.name, term, *pair) for pair in zip(years.levels, annual, strict=True)]
    return pd.DataFrame(lines, columns=["part", "term", "year", "influence"])


def overall_influence(estimate: Estimate) -> pd.DataFrame:
    """part, term, overall, trend."""
    lines = []
    for (part, term), annual in annual_influence(estimate).groupby(["part", "term"], sort=False):
        d = np.log(annual["influence"].to_numpy())
        slope = np.polyfit(np.arange(len(d)), d, 1)[0] if len(d) > 1 else np.nan
        lines.append((part, term, np.expm1(np.abs(d).mean()), np.expm1(slope)))
    return pd.DataFrame(lines, columns=["part", "term", "overall", "trend"])


def coefficient_distribution(part: Part, term: str) -> pd.DataFrame:
    """level, coefficient, year, share: a main effect's multipliers, and where each year's sets fell.

    A covariate is cut into classes of about equal size. `level` is categorical, in plotting order.
    """
    main = {name: pair for name, pair in _contributions(part.fit).items() if len(pair[0].term) == 1}
    if term not in main:
        raise StudyError(f'The {part.name} part has no main effect "{term}". {suggest(term, main)}')
    fit = part.fit
    share = main[term][1][fit.cell_of_row]
    variable = fit.rows.variables[term].present()
    if variable.is_factor:
        level = pd.Categorical.from_codes(variable.codes, variable.levels)
    elif len(variable.levels) <= CLASSES:
        level = pd.Categorical(variable.values)
    else:
        level = pd.qcut(variable.values, CLASSES, duplicates="drop", precision=1)
        level = level.rename_categories([f"{c.left:.15g} to {c.right:.15g}" for c in level.categories])
    rows = pd.DataFrame({"level": level, "year": fit.rows.variables["year"].values, "share": share - share.mean()})
    coefficient = np.exp(rows.groupby("level", observed=True)["share"].mean()).rename("coefficient")
    spread = rows.groupby(["year", "level"], observed=True).size()
    spread = (spread / spread.groupby("year").transform("sum")).rename("share").reset_index()
    return spread.join(coefficient, on="level")[["level", "coefficient", "year", "share"]]

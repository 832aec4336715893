"""Split halves: two independent indices from one survey. Their gap shows its real noise, whatever the model claims."""

from typing import Any

import numpy as np
import pandas as pd

from catchindex.arrays import Floats, Mask
from catchindex.methods import Estimate, rough_estimate
from catchindex.study.series import Series


def _first_half(base: Estimate, clusters: pd.Series | None, random: np.random.Generator) -> Mask:
    """Alternate through each year's sets or clusters in a random order, stratum by stratum."""
    sets = base.sets
    stratum = sets.variables[base.series.stratum].cat.codes if base.series.stratum else 0
    # Numbered by their values, so that the order of the file's rows changes nothing.
    values = [column.cat.codes if column.dtype == "category" else column for _, column in sets.variables.items()]
    unit = np.lexsort([*values, sets.effort, sets.catch, sets.year]).argsort()
    if clusters is not None:
        unit = np.where(clusters.isna(), unit, len(sets) + pd.factorize(clusters, sort=True)[0])
    rows = pd.DataFrame({"year": sets.year, "unit": unit, "stratum": stratum}).groupby(["year", "unit"])
    units = rows["stratum"].min()
    order = np.lexsort([random.random(len(units)), units.to_numpy(), units.index.get_level_values("year")])
    return np.asarray((order.argsort() % 2 == 0)[rows.ngroup().to_numpy()])


def _logs(base: Estimate, series: Series, rows: Mask, holds: bool) -> tuple[Floats, Floats]:
    index = rough_estimate(base.sets.take(np.flatnonzero(rows)), series, base, holds=holds).index
    index = index.set_index("year").reindex(base.index["year"])
    return np.log(index["index"].to_numpy(dtype=float)), np.log1p(index["cv"].to_numpy(dtype=float) ** 2)


def split_halves(
    base: Estimate, splits: int, seed: int = 1, clusters: pd.Series | None = None, **changes: Any
) -> pd.DataFrame:
    """split, year, gap, z: the difference between the halves' centred log indices, and that over its claimed SE."""
    series = base.frozen(min_positives=1, **changes)
    random, tables = np.random.default_rng(seed), []
    for split in range(1, splits + 1):
        first = _first_half(base, clusters, random)
        if first.all():
            continue
        (a, va), (b, vb) = (_logs(base, series, rows, not changes) for rows in (first, ~first))
        known = np.isfinite(a - b) & (va + vb > 0) & base.index["index"].notna().to_numpy()
        if known.sum() > 1:
            gap, variance = (a - b)[known], (va + vb)[known]
            columns = {"year": base.index.loc[known, "year"], "gap": gap - gap.mean()}
            # Centred by precision, or one wild year would shift all the others.
            z = (gap - np.average(gap, weights=1 / variance)) / np.sqrt(variance)
            tables.append(pd.DataFrame({"split": split, **columns, "z": z}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["split", "year", "gap", "z"])

"""The stratified mean: the strata's mean CPUE, weighted by their areas. It assumes only the survey's design."""

import numpy as np
import pandas as pd

from catchindex.arrays import Floats, Integers, positions_in, sum_by
from catchindex.errors import first_few
from catchindex.methods.base import Estimate
from catchindex.methods.index_table import IndexTable
from catchindex.sets.table import Sets
from catchindex.study.series import Series


class Strata:
    """The strata that have sets, and their areas. A series without `strata` has one."""

    def __init__(self, sets: Sets, series: Series) -> None:
        self.codes: Integers = np.zeros(len(sets), dtype=np.intp)
        self.names = ["all"]
        if series.stratum:
            column = sets.variables[series.stratum].cat.remove_unused_categories()
            self.codes, self.names = column.cat.codes.to_numpy(dtype=np.intp), column.cat.categories.tolist()
        given = sets.areas if series.strata and sets.areas else {}
        self.areas: Floats = np.array([given[name] if given else 1.0 for name in self.names])
        self.total = float(self.areas.sum()) if given else None
        unsampled = {name: area for name, area in given.items() if name not in self.names}
        self.warnings = [
            f"No set that is used lies in {series.stratum} {first_few(unsampled)}, so the index and its total leave "
            f"out {sum(unsampled.values()) / (sum(given.values()) or 1):.0%} of the area. Merge it with a stratum "
            "that has sets, or remove it from strata.areas."
        ] * bool(unsampled)


class DesignEstimate(Estimate):
    """`by_stratum` has each stratum's mean CPUE by year."""

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"strata": self.by_stratum}

    def _fit(self) -> None:
        self._keep_complete([self.series.stratum or "year"])

    def _index(self, table: IndexTable) -> pd.DataFrame:
        sets, strata = self.sets, Strata(self.sets, self.series)
        self.doubts += strata.warnings
        shape = len(table.years), len(strata.names)
        cell, cpue = positions_in(table.years, sets.year) * shape[1] + strata.codes, sets.catch / sets.effort
        n = np.bincount(cell, minlength=shape[0] * shape[1])
        mean = sum_by(cell, cpue, len(n)) / np.where(n > 0, n, np.nan)
        variance = sum_by(cell, (cpue - mean[cell]) ** 2, len(n)) / np.where(n > 1, n * (n - 1.0), np.nan)
        self.by_stratum = pd.DataFrame(
            {"stratum": strata.names * shape[0], "year": table.years.repeat(shape[1]), "n": n, "index": mean}
        ).assign(share=np.tile(strata.areas / strata.areas.sum(), shape[0]))
        for year, counts in zip(table.years, n.reshape(shape), strict=True):
            for count, mark, text in ((0, table.blank, "no set"), (1, table.note, "no CV: only one set")):
                if found := first_few(np.array(strata.names)[counts == count]):
                    mark(table.years == year, text + f" in {self.series.stratum} {found}" * bool(self.series.stratum))
        weights = strata.areas / strata.areas.sum()
        return table.finish(mean.reshape(shape) @ weights, variance.reshape(shape) @ weights**2, area=strata.total)

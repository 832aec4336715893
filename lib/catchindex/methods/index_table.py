"""The yearly table of a series, with a note for every blank."""

import numpy as np
import pandas as pd

from catchindex.arrays import Floats, Integers, positions_in
from catchindex.sets.table import Sets
from catchindex.study.series import Series

COLUMNS = [
    "year", "n", "n_positive", "proportion_positive", "nominal", "index", "se", "cv", "lcl", "ucl",
    "scaled_nominal", "scaled_index", "scaled_lcl", "scaled_ucl", "note",
]  # fmt: skip


def nominal_table(sets: Sets, years: np.ndarray) -> pd.DataFrame:
    """The mean CPUE of each of `years`, with its SD and SE."""
    at = positions_in(years, sets.year)
    cpue = sets.catch / sets.effort
    n = np.bincount(at, minlength=len(years))
    positive = np.bincount(at[sets.catch > 0], minlength=len(years))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.bincount(at, cpue, len(years)) / n
        sd = np.sqrt(np.bincount(at, (cpue - mean[at]) ** 2, len(years)) / np.where(n > 1, n - 1, np.nan))
        columns = {"proportion_positive": positive / n, "nominal": mean, "sd": sd, "se": sd / np.sqrt(n)}
    return pd.DataFrame({"year": years, "n": n, "n_positive": positive, **columns})


class IndexTable:
    """Builds the table of a series, with a note for every blank."""

    def __init__(self, nominal: pd.DataFrame, series: Series, emptied: Integers) -> None:
        """`emptied` are the years whose positive sets were all lost to missing values."""
        self._nominal, self._series = nominal, series
        self.years = nominal["year"].to_numpy()
        self._notes: list[list[str]] = [[] for _ in self.years]
        self.has_index = np.ones(len(self.years), dtype=bool)
        positives = nominal["n_positive"].to_numpy()
        self.blank(nominal["n"].to_numpy() == 0, "every set lacks a value that the model needs")
        self.blank(np.isin(self.years, emptied), "every positive set lacks a value that the model needs")
        self.blank(positives == 0, "no positive set")
        self.blank(positives < series.min_positives, f"fewer than {series.min_positives} positive sets")

    def note(self, where: np.ndarray, text: str) -> None:
        for i in np.flatnonzero(where & self.has_index):
            self._notes[i].append(text)

    def blank(self, where: np.ndarray, reason: str) -> None:
        for i in np.flatnonzero(where & self.has_index):
            self._notes[i] = [reason]
        self.has_index &= ~where

    def without_index(self, reason: str) -> pd.DataFrame:
        self.blank(self.has_index.copy(), reason)
        return self.finish(*np.full((2, len(self.years)), np.nan))

    def finish(
        self, index: Floats, variance: Floats, limits: list[Floats] | None = None, area: float | None = None
    ) -> pd.DataFrame:
        """With `area`, the table has the `total`: the index times that."""
        index = np.where(self.has_index, index, np.nan)
        is_explained = np.array([any(note.startswith("no CV") for note in notes) for notes in self._notes])
        self.note(~(variance >= 0) & ~is_explained, "no CV: its variance estimate is negative")
        self.note(variance == 0, "CV of 0: the sets do not vary")
        se = np.sqrt(np.where(self.has_index & (variance >= 0), variance, np.nan))
        cv = se / index
        if limits is not None:
            lcl, ucl = (np.where(self.has_index, limit, np.nan) for limit in limits)
        elif self._series.limits == "symmetric":
            lcl, ucl = index * (1 - 1.96 * cv), index * (1 + 1.96 * cv)
        else:
            spread = np.exp(2 * np.sqrt(np.log1p(cv**2)))
            lcl, ucl = index / spread, index * spread
        columns = {name: self._nominal[name].to_numpy() for name in COLUMNS[:5]}
        # Both series are scaled over the same years, or a year of no catch would shift one against the other.
        shared = self.has_index if self.has_index.any() else columns["n"] > 0
        columns |= {"index": index, "se": se, "cv": cv, "lcl": lcl, "ucl": ucl}
        columns["scaled_nominal"] = columns["nominal"] / (columns["nominal"][shared].mean() or np.nan)
        columns |= {f"scaled_{name}": columns[name] / index[shared].mean() for name in ("index", "lcl", "ucl")}
        columns |= {"total": index * area} if area else {}
        return pd.DataFrame(columns | {"note": ["; ".join(notes) for notes in self._notes]})

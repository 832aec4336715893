"""The change of an index over a span of years, with limits that allow for its scatter from year to year."""

import numpy as np
import pandas as pd
from scipy import special

from catchindex.arrays import Floats

COLUMNS = ["span", "first", "last", "years", "change", "lcl", "ucl", "per_year", "note"]
RECENT = 10


class Line:
    """ln index against year. A year weighs 1 / (its variance + the scatter that the variances leave unexplained)."""

    def __init__(self, index: pd.DataFrame) -> None:
        index = index.dropna(subset="index")
        self.years, self.logs = index["year"].to_numpy(), np.log(index["index"].to_numpy(dtype=float))
        variances = np.log1p(index["cv"].where(index["cv"] > 0) ** 2)
        # A year with no CV is taken to be as poor as the worst.
        self.variances: Floats = variances.fillna(variances.max()).fillna(1e-6).to_numpy(dtype=float)
        self.df = len(self.years) - 2
        # Paule and Mandel's estimate: the scatter at which the weighted squares equal their df.
        low, high = 0.0, float(np.ptp(self.logs) ** 2) if self.df > 0 else 0.0
        for _ in range(24 * (self.df > 0)):
            self.scatter = (low + high) / 2
            low, high = (self.scatter, high) if self._squares() > self.df else (low, self.scatter)
        self.scatter = low

    @property
    def weights(self) -> Floats:
        return 1 / (self.variances + self.scatter)

    @property
    def contrast(self) -> Floats:
        """What each ln index is multiplied by in the line's rise from the first year to the last."""
        if len(self.years) < 2:
            return np.zeros(len(self.years))
        centred = self.years - np.average(self.years, weights=self.weights)
        return np.ptp(self.years) * self.weights * centred / (self.weights @ centred**2)

    @property
    def rise(self) -> float:
        return float(self.contrast @ self.logs)

    @property
    def sampling_error(self) -> float:
        """The SE of the rise that the CVs alone give: how well the survey knows the stock's own line."""
        return float(np.sqrt(self.contrast**2 @ self.variances))

    @property
    def margin(self) -> float:
        """Half the width of the rise's 95% limits."""
        error = np.sqrt(self.contrast**2 @ (self.variances + self.scatter))
        return float(special.stdtrit(self.df, 0.975) * error) if self.df > 0 else np.nan

    def _squares(self) -> float:
        left = self.logs - self.rise * self.years / np.ptp(self.years)
        return float(self.weights @ (left - np.average(left, weights=self.weights)) ** 2)


def trend(index: pd.DataFrame, first: int | None = None, last: int | None = None) -> pd.DataFrame:
    """A line for the span given; or for the whole series and, where that is longer, for its last ten years."""
    year = index["year"]
    spans = {"whole series": index}
    if first is not None or last is not None:
        spans = {"chosen years": index[year.between(first or year.min(), last or year.max())]}
    elif (year[index["index"].notna()] <= year.max() - RECENT).any():
        spans["last ten years"] = index[year > year.max() - RECENT]
    lines = []
    for name, table in spans.items():
        line = Line(table)
        empty = table.loc[(table["n"] > 0) & (table["n_positive"] == 0), "year"]
        notes = [f"leaves out {len(empty)} year{'s' * (len(empty) > 1)} with no catch"] * bool(len(empty))
        notes += [
            ["", "no limits from two years"][line.df == 0] if line.df >= 0 else "fewer than two years have an index"
        ]
        ends: tuple[object, object] = (line.years[0], line.years[-1]) if len(line.years) else (None, None)
        changes = np.full(4, np.nan)
        if line.df >= 0:
            rises = [line.rise, line.rise - line.margin, line.rise + line.margin, line.rise / np.ptp(line.years)]
            changes = np.expm1(np.minimum(rises, 200))
        lines.append((name, *ends, len(line.years), *changes, "; ".join(filter(None, notes))))
    return pd.DataFrame(lines, columns=COLUMNS).astype({"first": "Int64", "last": "Int64"})

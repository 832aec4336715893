"""The yearly index and its CV from the parts' LS-means (Lo, Jacobson and Squire 1992)."""

import numpy as np
import pandas as pd
from scipy import special

from catchindex.arrays import Floats, Integers
from catchindex.fit.separation import PureLevel
from catchindex.methods.lsmeans.means import why_not_estimable
from catchindex.methods.lsmeans.parts import Part
from catchindex.sets.table import Sets
from catchindex.study.series import YEAR, Series

COLUMNS = [
    "year", "n", "n_positive", "proportion_positive", "nominal", "index", "se", "cv", "lcl", "ucl",
    "scaled_nominal", "scaled_index", "scaled_lcl", "scaled_ucl", "note",
]  # fmt: skip


def nominal_table(sets: Sets, years: np.ndarray) -> pd.DataFrame:
    """The mean CPUE of each of `years`, with its SD and SE."""
    at = np.searchsorted(years, sets.year)
    cpue = sets.catch / sets.effort
    n = np.bincount(at, minlength=len(years))
    positive = np.bincount(at[sets.catch > 0], minlength=len(years))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.bincount(at, cpue, len(years)) / n
        sd = np.sqrt(np.bincount(at, (cpue - mean[at]) ** 2, len(years)) / np.where(n > 1, n - 1, np.nan))
        columns = {"proportion_positive": positive / n, "nominal": mean, "sd": sd, "se": sd / np.sqrt(n)}
    return pd.DataFrame({"year": years, "n": n, "n_positive": positive, **columns})


def finney(t: Floats, m: int) -> Floats:
    """Finney's g, by its recurrence: scipy's hyp0f1 gives NaN for negative t at large m."""
    term, total = np.ones_like(t), np.ones_like(t)
    for j in range(1, 2000):
        term = term * m**2 * t / (j * (m + 1) * (m + 2 * j - 2))
        total = total + term
        if not (np.abs(term) > 1e-17 * np.abs(total)).any():
            break
    return total


class IndexTable:
    """Builds the table of a series, with a note for every blank."""

    def __init__(self, nominal: pd.DataFrame, series: Series, emptied: Integers) -> None:
        """`emptied` are the years whose positive sets were all lost to missing values."""
        self._nominal, self._series = nominal, series
        self._years = nominal["year"].to_numpy()
        self._notes: list[list[str]] = [[] for _ in self._years]
        self._has_index = np.ones(len(self._years), dtype=bool)
        positives = nominal["n_positive"].to_numpy()
        self.blank(nominal["n"].to_numpy() == 0, "every set lacks a value that the model needs")
        self.blank(np.isin(self._years, emptied), "every positive set lacks a value that the model needs")
        self.blank(positives == 0, "no positive set")
        self.blank(positives < series.min_positives, f"fewer than {series.min_positives} positive sets")

    def note(self, where: np.ndarray, text: str) -> None:
        for i in np.flatnonzero(where & self._has_index):
            self._notes[i].append(text)

    def blank(self, where: np.ndarray, reason: str) -> None:
        for i in np.flatnonzero(where & self._has_index):
            self._notes[i] = [reason]
        self._has_index &= ~where

    def without_index(self, reason: str) -> pd.DataFrame:
        self.blank(self._has_index.copy(), reason)
        return self._finish(*np.full((2, len(self._years)), np.nan))

    def log_constant(self, positive: Part) -> pd.DataFrame:
        eta, v = self._lsmeans(positive)
        shifted, constant = np.exp(eta + positive.dispersion / 2), self._series.constant
        self.blank(shifted <= constant, "the back-transformed mean is not above 0")
        limits = [np.maximum(shifted * np.exp(sign * 2 * np.sqrt(v)) - constant, 0) for sign in (-1, 1)]
        return self._finish(shifted - constant, shifted**2 * v, limits if self._series.limits == "lognormal" else None)

    def delta(self, binomial: Part | None, pure: list[PureLevel], q: float, positive: Part) -> pd.DataFrame:
        """`q` is the weight that all-positive levels leave to the others."""
        p, vp = self._proportion(binomial, pure, q)
        eta, v = self._lsmeans(positive)
        c = np.exp(eta)
        vc = c**2 * v
        if self._series.model == "delta-lognormal":
            m, s2 = positive.df, positive.dispersion
            g1, g2 = finney((m + 1) / (2 * m) * (s2 - v), m), finney((m + 1) / m * (s2 - 2 * v), m)
            c, vc = c * g1, c**2 * (g1**2 - g2)
            self.blank(g1 <= 0, "the positive LS-mean is too uncertain for Finney's correction")
        variance = c**2 * vp + p**2 * vc
        if self._series.covariance != "none":
            rho = self._correlation(p, np.exp(eta + v / 2))
            with np.errstate(invalid="ignore"):
                variance += rho * np.sqrt(vp * vc) * (2 * c * p if self._series.covariance == "correlation" else 1)
        return self._finish(p * c, variance)

    def _lsmeans(self, part: Part) -> tuple[Floats, Floats]:
        table = part.lsmeans
        at = np.searchsorted(self._years, table["year"].to_numpy())
        estimate, variance = np.full((2, len(self._years)), np.nan)
        estimate[at], variance[at] = table["estimate"], table["se"] ** 2
        lost = np.isin(self._years, table["year"]) & np.isnan(estimate)
        if lost.any():
            self.blank(lost, f"the {part.name} LS-mean is not estimable: {why_not_estimable(part.fit)}")
        return estimate, variance

    def _proportion(self, binomial: Part | None, pure: list[PureLevel], q: float) -> tuple[Floats, Floats]:
        p, vp = np.full((2, len(self._years)), np.nan)
        if binomial:
            logit, variance = self._lsmeans(binomial)
            p = special.expit(logit)
            vp = (p * (1 - p)) ** 2 * variance
        for level in pure:
            if level.term == YEAR:
                year = self._years == level.level[0]
                p[year], vp[year] = level.positive, 0
                text = "every set positive: p = 1" if level.positive else "positive only in all-positive levels"
                if level.positive and not level.at_once:
                    text = "every set positive outside the levels set aside: p = 1"
                self.note(year, text)
        if q == 0:
            return np.ones_like(p), np.zeros_like(p)
        p, vp = (p, vp) if q == 1 else (1 - q * (1 - p), q**2 * vp)
        self.blank(~(p > 0), "its sets lie only in levels that are all empty or all positive")
        return p, vp

    def _correlation(self, p: Floats, c: Floats) -> float:
        p, c = p[self._has_index], c[self._has_index]
        if len(p) > 1 and np.ptp(p) > 1e-12 and np.ptp(c) > 1e-12 * c.max():
            return float(np.corrcoef(p, c)[0, 1])
        self.note(self._has_index, "no covariance term: a part does not vary between years")
        return 0.0

    def _finish(self, index: Floats, variance: Floats, limits: list[Floats] | None = None) -> pd.DataFrame:
        index = np.where(self._has_index, index, np.nan)
        self.note(~(variance >= 0), "no CV: its variance estimate is negative")
        self.note(variance == 0, "CV of 0: the sets do not vary")
        se = np.sqrt(np.where(self._has_index & (variance >= 0), variance, np.nan))
        cv = se / index
        if limits is not None:
            lcl, ucl = (np.where(self._has_index, limit, np.nan) for limit in limits)
        elif self._series.limits == "symmetric":
            lcl, ucl = index * (1 - 1.96 * cv), index * (1 + 1.96 * cv)
        else:
            spread = np.exp(2 * np.sqrt(np.log1p(cv**2)))
            lcl, ucl = index / spread, index * spread
        columns = {name: self._nominal[name].to_numpy() for name in COLUMNS[:5]}
        # Both series are scaled over the same years, or a year of no catch would shift one against the other.
        shared = self._has_index if self._has_index.any() else columns["n"] > 0
        columns |= {"index": index, "se": se, "cv": cv, "lcl": lcl, "ucl": ucl}
        columns["scaled_nominal"] = columns["nominal"] / (columns["nominal"][shared].mean() or np.nan)
        columns |= {f"scaled_{name}": columns[name] / index[shared].mean() for name in ("index", "lcl", "ucl")}
        return pd.DataFrame(columns | {"note": ["; ".join(notes) for notes in self._notes]})

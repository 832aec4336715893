"""What a check gives: a finding, how much it weighs, and a remedy as study-file text."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from catchindex.diagnostics.trend import Line
from catchindex.study.series import Series, unused_keys
from catchindex.study.text import toml_value

# On the log scale. benchmarks/abundance.py measures how well these tell a wrong index from a sound one.
TREND_MATTERS, TREND_IS_WRONG = np.log(1.15), np.log(1.4)
YEAR_MATTERS = np.log(1.3)
CV_MATTERS = 1.5


class Weight(IntEnum):
    PASS = 0
    MINOR = 1  # worth knowing, but no reason to doubt the index
    NOT_RUN = 2
    CAUTION = 3
    REJECT = 4


@dataclass(frozen=True)
class Finding:
    """`reason` is a clause for the verdict. `size` ranks findings of one weight."""

    weight: Weight
    text: str
    reason: str = ""
    remedy: str = ""
    size: float = 0.0


def passed(text: str) -> Finding:
    return Finding(Weight.PASS, text)


def not_run(what: str, why: str) -> Finding:
    return Finding(
        Weight.NOT_RUN, f"Could not be checked: {why.split('. ')[0].rstrip('.')}.", f"{what} could not be checked"
    )


class Movement:
    """How far an index moves in a refit. Both are relative, so a change of level alone is none."""

    def __init__(self, before: pd.DataFrame, after: pd.DataFrame, errors: float | None = None) -> None:
        """`errors` is how much the years' own errors grew, where the CVs also grow for another reason."""
        after = after.set_index("year").reindex(before["year"])
        shared = before["index"].notna().to_numpy() & after["index"].notna().to_numpy()
        # A refit that loses years says nothing of them.
        self.is_known = shared.sum() > before["index"].count() / 2
        if not self.is_known:
            return
        line, after = Line(before[shared]), after[shared]
        moves = np.log(after["index"].to_numpy(dtype=float)) - line.logs
        moves -= np.average(moves, weights=line.weights)
        self.rises = line.rise, line.rise + float(line.contrast @ moves)
        self.trend = abs(self.rises[1] - self.rises[0])
        # A move that the limits already allow for changes nobody's mind.
        beyond = np.abs(moves) / np.maximum(YEAR_MATTERS, 2 * np.sqrt(line.variances))
        at = int((beyond if beyond.max() > 1 else np.abs(moves)).argmax())
        self.year, self.in_year = int(line.years[at]), float(moves[at])
        self._is_within_limits = bool(beyond.max() <= 1)
        ratios = (after["cv"].to_numpy() / before.loc[shared, "cv"].where(before["cv"] > 0)).dropna()
        self.cv = float(ratios.median()) if len(ratios) else 1.0
        self._apart = ""
        if errors is not None and errors < CV_MATTERS and self.cv > 1.1 * errors:
            self.cv, self._apart = errors, ", apart from the df lost"
        self.sizes = {
            "trend": self.trend / max(TREND_MATTERS, line.sampling_error),
            "year": float(beyond.max()),
            "cv": float(np.log(max(self.cv, 1e-9)) / np.log(CV_MATTERS)),
        }
        self.is_grave = self.trend > max(TREND_IS_WRONG, 2 * line.sampling_error)

    @property
    def size(self) -> float:
        """Above 1, it matters."""
        return max(self.sizes.values())

    def between_rivals(self, is_better: bool) -> "Movement":
        """Predicting sets better is no proof of tracking their mean, so a rival distribution rejects nothing."""
        self.is_grave = False
        if not is_better:
            # Both indices are noisy, and each has its own CVs.
            self.sizes = {"trend": self.sizes["trend"] / 1.5, "year": self.sizes["year"] / 1.5}
        return self

    def clauses(self) -> dict[str, str]:
        before, after = (f"{change:+z.0%}".replace("-", "−") for change in np.expm1(self.rises))
        shift = f"goes from {before} to {after} (its end moves by {abs(np.expm1(self.rises[1] - self.rises[0])):.0%})"
        cvs = "hardly change" if abs(self.cv - 1) < 0.05 else f"are {self.cv:.1f} times as large"
        return {
            "trend": f"the trend stays at {after}" if before == after else f"the trend {shift}",
            "year": f"{self.year} moves by {abs(np.expm1(self.in_year)):.0%}",
            "cv": f"the CVs {cvs}{self._apart}",
        }

    def finding(self, refit: str, remedy: str, *, lead: str = "") -> Finding:
        """`refit` begins a sentence, as in "With Gear in the model"."""
        said = self.clauses()
        size = abs(np.expm1(self.in_year))
        year = said["year"] + " (within its limits)" * self._is_within_limits
        year = year if abs(self.in_year) > YEAR_MATTERS else f"no year moves by more than {np.ceil(100 * size):.0f}%"
        text = f"{lead} {refit}, {said['trend']}, {year} and {said['cv']}.".strip()
        if self.size <= 1:
            return Finding(Weight.PASS, text, size=self.size)
        main = "trend" if self.sizes["trend"] > 1 else max(self.sizes, key=self.sizes.__getitem__)
        weight = Weight.REJECT if self.is_grave else Weight.CAUTION
        return Finding(weight, text, f"{refit[0].lower()}{refit[1:]}, {said[main]}", remedy, self.size)


def as_settings(now: Series, wanted: Series) -> str:
    """The study-file text that turns one series into another. It never names a setting that is in force."""
    have, want = (series.model_dump(exclude_defaults=True) for series in (now, wanted))
    whole = wanted.model_dump(exclude_none=True)
    # A default that the study spells out survives a change of method, though that method's default differs.
    if now.model == wanted.model and "model" in now.model_fields_set:
        del whole["model"]
    changed = [key for key in whole if have.get(key) != want.get(key)]
    lines = [f"{key} = {toml_value(want.get(key, whole[key]))}" for key in changed]
    dropped = [key for key in have if key in unused_keys(wanted.method)]
    return "; ".join(lines) + f" (and remove {', '.join(dropped)})" * bool(dropped)

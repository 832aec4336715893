"""A comparison of two runs, as text and as a figure."""

from typing import TYPE_CHECKING

import pandas as pd

from catchindex.errors import StudyError, first_few, suggest
from catchindex.export.tables import SIMULATED

if TYPE_CHECKING:
    from catchindex.report.charts import Chart

_COUNTS = {"n": "sets", "n_positive": "positive sets", "nominal": "nominal CPUE"}


def describe_changes(changes: pd.DataFrame) -> str:
    """The table of `compare`, for a terminal."""
    lines = []
    for name, series in changes.groupby("series", sort=False):
        lines.append(f"{name}")
        for section in ("data", "settings", "terms"):
            found = series[series["section"] == section]
            said = [
                f"{item}: {old}" if old == new else f"{item}: {old or '(none)'} -> {new or '(none)'}"
                for item, old, new in found.loc[found["year"].isna(), ["item", "old", "new"]].to_numpy()
            ]
            said += _yearly_data(found.dropna(subset="year"))
            if said or "series" not in set(series["item"]):
                lines += [
                    f"  {section.capitalize()}:{' no change' * (not said)}",
                    *(f"    {text}" for text in said),
                ]
        lines += _index_lines(series[series["item"] == "scaled_index"], series[series["item"] == "cv"])
    return "\n".join(lines)


def _yearly_data(found: pd.DataFrame) -> list[str]:
    sets = found[found["item"] == "n"]
    groups = {"years added": sets[sets["old"].isna()], "years removed": sets[sets["new"].isna()]}
    revised = found.dropna(subset=["old", "new"])
    groups |= {f"{words} changed in": revised[revised["item"] == item] for item, words in _COUNTS.items()}
    return [f"{words}: {first_few(group['year'], 12)}" for words, group in groups.items() if len(group)]


def _index_lines(index: pd.DataFrame, cvs: pd.DataFrame) -> list[str]:
    if index.empty:
        return []
    if cvs.empty and (index["old"].isna() == index["new"].isna()).all() and not index["change_pct"].abs().max() > 1e-6:
        return ["  Index: no change"]
    table = index[["year", "old", "new", "change_pct"]].merge(
        cvs[["year", "old", "new"]], "left", "year", suffixes=("", "_cv")
    )
    text = table.astype(float).astype({"year": int}).to_string(index=False, na_rep="", float_format="{:z.3f}".format)
    return [
        "  Index (both on the old scale; CVs where they changed):",
        *(f"    {line}" for line in text.split("\n")),
    ]


def plot_comparison(changes: pd.DataFrame, series: str | None = None) -> "Chart":
    """The old and the new index of one series (by default the first), from the table of `compare`."""
    from catchindex.report.charts import overlay_chart

    index = changes[changes["item"] == "scaled_index"]
    names = index["series"].unique()
    if series not in [None, *names] or not len(names):
        raise StudyError(f"The two runs share no such series. {suggest(series, names)}")
    name = series or names[0]
    table = index[index["series"] == name].set_index("year")
    simulated = bool(changes.loc[changes["series"] == name, ["old", "new"]].eq(SIMULATED).any(axis=None))
    shows = f"The index of {name} in two runs, on one scale."
    reading = "Where the lines part, the update revised a past year."
    lines = {"New": table["new"], "Old": table["old"]}
    return overlay_chart("comparison", lines, shows, reading, "Index (old mean = 1)", simulated)

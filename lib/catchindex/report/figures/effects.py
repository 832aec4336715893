"""Figures of the terms: their influence, and the predicted random effects."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from catchindex.report.figures.style import (
    BLUE,
    GREY,
    WIDTH,
    level_axis,
    nth_look,
    panels,
    with_gaps,
    wrapped,
    year_axis,
    yearly,
)

RATIO = {"binomial": "odds ratio", "positive": "ratio of catch rates"}


def influence_figure(influence: pd.DataFrame) -> Figure:
    parts = list(influence.groupby("part", sort=False))
    looks = {term: nth_look(position) for position, term in enumerate(influence["term"].unique())}
    figure, all_axes = panels(len(parts), columns=2, height=2.7)
    lines = {}
    for axes, (part, table) in zip(all_axes, parts, strict=True):
        axes.axhline(1, color=GREY, linewidth=0.8)
        for term, annual in table.set_index("year").groupby("term", sort=False)["influence"]:
            yearly(axes, annual, 5, **looks[term])
            lines[wrapped(term, 24)] = axes.lines[-1]
        axes.set(title=f"{part.capitalize()} part", xlabel="Year", ylabel=f"Influence ({RATIO[part]})")
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=4)
    return figure


def cdi_figure(distribution: pd.DataFrame, influence: pd.Series, term: str, part: str) -> Figure:
    figure = Figure(figsize=(WIDTH, 4.6), layout="constrained")
    grid = figure.add_gridspec(2, 2, width_ratios=[3, 1], height_ratios=[1, 2.6])
    bubbles = figure.add_subplot(grid[1, 0])
    top, side = figure.add_subplot(grid[0, 0], sharex=bubbles), figure.add_subplot(grid[1, 1], sharey=bubbles)
    coefficients = distribution.groupby("level", observed=True)["coefficient"].first()
    x = coefficients.index.get_indexer(distribution["level"])
    top.axhline(1, color=GREY, linewidth=0.8)
    top.plot(np.arange(len(coefficients)), coefficients, "o", color=BLUE, markersize=5)
    top.set_ylabel("Multiplier")
    top.margins(y=0.2)
    top.tick_params(labelbottom=False)
    largest = min(16, 230 / (np.ptp(distribution["year"]) + 1)) ** 2 / distribution["share"].max()
    bubbles.scatter(x, distribution["year"], distribution["share"] * largest, color=BLUE, alpha=0.6, linewidths=0)
    level_axis(bubbles, coefficients.index, room=85)
    bubbles.set(xlabel=wrapped(term, 60), ylabel="Year", xlim=(-0.6, len(coefficients) - 0.4))
    bubbles.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    annual = with_gaps(influence)
    side.axvline(1, color=GREY, linewidth=0.8)
    side.plot(annual, annual.index, "o-", color=BLUE)
    side.set_xlabel(f"Influence\n({RATIO[part]})")
    side.xaxis.set_major_locator(MaxNLocator(3))
    side.tick_params(labelleft=False)
    return figure


def random_effects_figure(effects: pd.DataFrame, scale: str) -> Figure:
    terms = list(effects.groupby("term", sort=False))
    figure, all_axes = panels(len(terms), height=2.4)
    for axes, (term, table) in zip(all_axes, terms, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.8)
        levels = list(table.groupby("level", sort=False))
        if table["year"].isna().all():
            ranked = table.sort_values("effect")
            axes.errorbar(
                np.arange(len(ranked)) + 1, ranked["effect"], 2 * ranked["se"], fmt=".", color=BLUE, ecolor="#BBD9EA"
            )
            axes.set_xlabel("Level, by rank")
        elif len(levels) == 1:
            axes.errorbar(table["year"], table["effect"], 2 * table["se"], fmt="o", color=BLUE, linewidth=0.8)
            axes.set_xlabel("Year")
        else:
            for position, (level, one) in enumerate(levels):
                look = nth_look(position)
                yearly(axes, one.set_index("year")["effect"], linewidth=0.5, label=wrapped(level, 16), **look)
            if len(levels) <= 14:
                axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), ncols=1 + (len(levels) > 8))
            axes.set_xlabel("Year")
        year_axis(axes)
        is_slope = table["level"].eq("").all()
        axes.set(title=wrapped(term, 80), ylabel=f"Slope ({scale} per unit)" if is_slope else f"Effect ({scale})")
    return figure

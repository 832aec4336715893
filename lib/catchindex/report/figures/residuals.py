"""Figures of the data and of how the model fits them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter
from statsmodels.graphics.gofplots import ProbPlot
from statsmodels.nonparametric.smoothers_lowess import lowess

from catchindex.report.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    legend_below,
    level_axis,
    panels,
    wrapped,
    year_axis,
    yearly,
)


def _points(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    axes.plot(x, y, ".", color=BLUE, alpha=float(np.clip(25 / np.sqrt(len(x) + 1), 0.15, 0.7)), markeredgewidth=0, ms=6)


def _boxes(axes: Axes, values: pd.Series, groups: pd.Series) -> None:
    """Quartiles, and whiskers to the 2.5% and 97.5% points, drawn as a few collections for speed."""
    low, q1, median, q3, high = (
        values.groupby(groups, observed=True).quantile(q) for q in (0.025, 0.25, 0.5, 0.75, 0.975)
    )
    is_year = groups.name == "year"
    x = median.index.to_numpy() if is_year else np.arange(len(median))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.vlines(x, low, high, color=BLUE, linewidth=0.8)
    half = 0.35 if is_year else 0.2
    corners = np.stack([x[:, None] + [-half, half, half, -half], np.column_stack([q1, q1, q3, q3])], axis=-1)
    axes.add_collection(PolyCollection(list(corners), facecolors="#A9CFE5", linewidths=0, zorder=2))
    axes.plot(x, median, "o", color=BLUE, markersize=2.5)
    axes.set_xlim(x.min() - 0.8, x.max() + 0.8)
    if is_year:
        year_axis(axes, 5)
    else:
        level_axis(axes, median.index)
    axes.set_xlabel("Year" if is_year else wrapped(groups.name, 40))


def _qq(axes: Axes, values: pd.Series, ylabel: str) -> None:
    plot = ProbPlot(values.to_numpy())
    # Every point in the tails, and enough of the middle to look the same.
    ranks = np.arange(len(values))
    shown = (np.minimum(ranks, ranks[::-1]) < 500) | (ranks % (len(values) // 2000 + 1) == 0)
    _points(axes, plot.theoretical_quantiles[shown], plot.sample_quantiles[shown])
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    axes.set(xlabel="Normal quantile", ylabel=ylabel)


def sampling_figure(index: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(2, columns=2, height=2.2)
    left.bar(index["year"], index["n"], color=BLUE, width=0.75)
    left.set(xlabel="Year", ylabel="Sets")
    year_axis(left, 5)
    yearly(right, index.set_index("year")["proportion_positive"], 5, clip_on=False)
    right.set(xlabel="Year", ylabel="Proportion of sets positive")
    right.set_ylim(bottom=0)
    return figure


def catches_figure(sets: pd.DataFrame, catch_unit: str, unit: str) -> Figure:
    figure, (left, right) = panels(2, columns=2, height=2.2)
    positive = sets[sets["catch"] > 0]
    catch = positive["catch"]
    bins: list[float] | int = 40
    if (catch % 1 == 0).all():
        width = np.ceil(catch.max() / 60)
        bins = np.arange(0.5, catch.max() + width + 0.5, width).tolist()
        left.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    counts = left.hist(catch, bins, color=BLUE, rwidth=0.9)[0]
    if np.max(counts) > 200:
        # A long tail would be invisible beside the first bar.
        left.set_yscale("log")
        left.yaxis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), minor_locator=NullLocator())
    left.set(xlabel=wrapped(f"{catch_unit[:1].upper()}{catch_unit[1:]} in a set", 45), ylabel="Positive sets")
    right.hist(np.log(catch / positive["effort"]).round(10), 25, color=BLUE, rwidth=0.9)
    right.set(xlabel=wrapped(f"ln({unit})", 45), ylabel="Positive sets")
    return figure


def residual_figure(residuals: pd.DataFrame, fitted_label: str) -> Figure:
    figure, (by_year, by_fit, qq) = panels(3, columns=3, height=2.5)
    _boxes(by_year, residuals["pearson"], residuals["year"])
    by_year.set(ylabel="Pearson residual (SD)", title="By year")
    x, y = residuals["fitted"].to_numpy(), residuals["pearson"].to_numpy()
    _points(by_fit, x, y)
    by_fit.axhline(0, color=GREY, linewidth=0.8)
    if len(x) >= 30 and len(np.unique(x.round(9))) >= 8:
        with np.errstate(invalid="ignore", divide="ignore"):
            by_fit.plot(*lowess(y, x, it=0, delta=0.02 * np.ptp(x)).T, color=ORANGE)
    by_fit.set(xlabel=wrapped(fitted_label, 28), title="Against fitted values")
    _qq(qq, residuals["pearson"], "")
    qq.set_title("QQ plot")
    return figure


def proportion_figure(index: pd.DataFrame, predicted: pd.Series, residuals: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(2, columns=2, height=2.6)
    observed = index.set_index("year")["proportion_positive"]
    yearly(left, observed, 5, color=ORANGE, marker="s", markerfacecolor="white", linestyle="--", label="Observed")
    yearly(left, predicted, 5, label="Predicted (LS-mean)")
    left.set(xlabel="Year", ylabel="Proportion of sets positive", title="By year")
    left.set_ylim(bottom=0)
    tenth = (residuals["fitted"].round(10).rank(pct=True) * 10).clip(upper=9.5).astype(int)
    classes = residuals.groupby(tenth)[["fitted", "observed"]].agg("mean")
    error = 2 * np.sqrt(classes["fitted"] * (1 - classes["fitted"]) / tenth.value_counts().sort_index())
    right.errorbar(classes["fitted"], classes["observed"], error, fmt="o", color=BLUE, linewidth=0.8)
    right.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    right.set(xlabel="Predicted proportion", ylabel="Observed proportion", title="By tenth of the predictions")
    legend_below(figure, left)
    return figure


def quantile_figure(residuals: pd.DataFrame, factors: list[str]) -> Figure:
    figure, (qq, *others) = panels(2 + len(factors), columns=2, height=2.2)
    _qq(qq, residuals["quantile"], "")
    for axes, name in zip(others, ["year", *factors], strict=True):
        _boxes(axes, residuals["quantile"], residuals[name])
    figure.supylabel("Quantile residual (SD)", fontsize=9)
    return figure

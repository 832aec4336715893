"""The one look that all figures share."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colours, which readers with the common colour blindnesses can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#6B6B6B",
)
COLOURS = [BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY]
MARKERS = "os^DvPX"
WIDTH = 7.6
SCALED = "Index (mean = 1)"

_RC: dict[Any, Any] = sns.axes_style("ticks") | {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.formatter.useoffset": False,
    "grid.color": "#ECECEC",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "savefig.dpi": 150,
    "text.parse_math": False,  # A "$" in a level's name is a dollar sign.
}


@contextmanager
def style() -> Iterator[None]:
    with mpl.rc_context(_RC):
        yield


def panels(count: int = 1, columns: int = 1, height: float = 3.1, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each `height` inches high."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, rows * height + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def with_gaps(values: pd.Series) -> pd.Series:
    """Values by year with a blank for each year missing, so that no line is drawn across it."""
    return values.reindex(range(int(values.index.min()), int(values.index.max()) + 1)).astype(float)


def yearly(axes: Axes, values: pd.Series, ticks: int = 10, **look: Any) -> None:
    values = with_gaps(values)
    look = {"marker": "o", "color": BLUE} | look
    axes.plot(values.index, values, **look)
    year_axis(axes, ticks)


def year_axis(axes: Axes, ticks: int = 10) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def level_axis(axes: Axes, levels: pd.Index, room: int = 40) -> None:
    """Label positions 0, 1, ... with levels, slanted if they need more than `room` characters."""
    every = -(-len(levels) // 16)
    names = [wrapped(level, 16) for level in levels[::every]]
    axes.set_xticks(range(0, len(levels), every), names)
    if max(map(len, names)) * len(names) > room:
        for tick in axes.get_xticklabels():
            tick.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def nth_look(position: int) -> dict[str, Any]:
    """Colour and marker both differ, so that lines survive a grey print."""
    again, turn = divmod(position, len(COLOURS))
    return {"color": COLOURS[turn], "marker": MARKERS[turn], "markerfacecolor": "white" if again else None}


def legend_below(figure: Figure, axes: Axes, columns: int = 4) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def wrapped(text: object, width: int) -> str:
    # A label that begins with "_" would be left out of a legend.
    return textwrap.fill(str(text), width, max_lines=3, placeholder="…").replace("_", "\u200b_", str(text)[:1] == "_")
